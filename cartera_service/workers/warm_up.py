"""Do ahead of time what would otherwise delay a first request: compile once, and load in each process."""

import gc
import hashlib
import logging
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import cartera
from cartera import catalogue, kernels
from cartera.core.loop_cache import cache_folder
from cartera_service.settings import Settings

logger = logging.getLogger(__name__)

_PACKAGE = Path(cartera.__file__).parent
_MOST_COMPILERS = 3
_PATIENCE_SECONDS = 30


def compile_before_start(settings: Settings) -> None:
    """On a slow machine the start goes on after a while, and the compiler with it."""
    if settings.warm_up and not _is_compiled():
        compiler = threading.Thread(target=compile_kernels, args=[settings], name="compiler", daemon=True)
        compiler.start()
        compiler.join(_PATIENCE_SECONDS)


def compile_kernels(settings: Settings) -> bool:
    """In child processes, so that this one keeps no compiler in memory and may still fork."""
    if (folder := cache_folder()) is None:
        logger.warning(
            "No folder can keep the compiled loops, so each process compiles those that it needs. "
            "Set CARTERA_HOME or NUMBA_CACHE_DIR to a writable folder."
        )
        return False
    logger.info("Compiling the numerical loops, once for this installation")
    count = min(settings.concurrency, _MOST_COMPILERS)
    command = [sys.executable, "-P", "-m", kernels.__name__]
    children = [
        subprocess.Popen([*command, *kernels.MODULES[first::count]], stderr=subprocess.DEVNULL)
        for first in range(count)
    ]
    if any([child.wait() for child in children]):  # noqa: C419 - every child is waited for.
        logger.warning("The loops could not be compiled ahead. Set NUMBA_CACHE_DIR to a writable folder.")
        return False
    with suppress(OSError):
        _stamp(folder).touch()
    return True


def steps(settings: Settings) -> Iterator[Callable[[], object]]:
    """For a compute process to take between jobs. Each is short, since a job waits for the one in hand."""
    if not settings.warm_up:
        return
    yield from (partial(catalogue.domain, name) for name in catalogue.PACKAGES)
    if _is_compiled():
        yield from (partial(kernels.prepare, module) for module in kernels.MODULES)
    yield partial(import_module, "formulaic")
    yield gc.freeze


def _is_compiled() -> bool:
    folder = cache_folder()
    return folder is not None and _stamp(folder).exists()


def _stamp(folder: Path) -> Path:
    """Asking numba whether its cache is fresh takes a second, so a file with a telling name says so."""
    files = [_PACKAGE.parent / f"{module.replace('.', '/')}.py" for module in kernels.MODULES]
    state = (sys.version, version("numba"), [(str(file), file.stat().st_mtime) for file in files])
    return folder / f"compiled-{hashlib.sha256(repr(state).encode()).hexdigest()[:16]}"
