"""No request waits for the compiler."""

from importlib import import_module

import pytest
from numba.extending import is_jitted

from cartera import catalogue, kernels
from tests.support.installation import ROOT


def test_every_compiled_loop_is_declared_or_called_by_one():
    sources = [path for path in (ROOT / "cartera").rglob("*.py") if "njit" in path.read_text()]
    sources.remove(ROOT / "cartera/core/compiled.py")  # It defines the decorator.
    assert {".".join(path.relative_to(ROOT).with_suffix("").parts) for path in sources} == set(
        kernels.MODULES
    )
    for module in map(import_module, kernels.MODULES):
        loops = {name: value for name, value in vars(module).items() if is_jitted(value)}
        inner = {name for loop in loops.values() for name in loop.py_func.__code__.co_names}
        assert [
            name for name, loop in loops.items() if loop not in module.SAMPLES and name not in inner
        ] == []


@pytest.mark.slow
def test_a_first_start_compiles_before_any_request_and_a_second_does_not(install, tmp_path):
    # One module stands for all, which would take half a minute.
    only = "from cartera import kernels\nkernels.MODULES = ('cartera.solvency.copula_fit.concordance',)\n"
    (tmp_path / "sitecustomize.py").write_text(only)
    cache = tmp_path / "cache"
    service = install("embedded", NUMBA_CACHE_DIR=cache, CARTERA_WARM_UP="true", PYTHONPATH=tmp_path)
    server = service.serve()
    compiled = {path: path.stat().st_mtime for path in cache.rglob("*.nb[ci]")}
    service.calculate("solvency/fit-copula", catalogue.find("solvency/fit-copula").example)
    assert {path: path.stat().st_mtime for path in cache.rglob("*.nb[ci]")} == compiled != {}
    server.terminate()
    server.wait()
    service.serve()
    assert service.log().count("Compiling") == 1
