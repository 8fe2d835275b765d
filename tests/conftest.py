import gc
import os
import sys

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from cartera import kernels

pytest_plugins = ["tests.support.fixtures", "tests.support.browser"]

# Seeded and quick: a property test fails the same way on every machine.
settings.register_profile(
    "cartera",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("cartera")
# Hypothesis also draws the constants of whichever of our modules are loaded, which depends on the order of
# the tests. It has no setting for that.
_NO_CONSTANTS = type(providers._local_constants)()
providers._get_local_constants = lambda: _NO_CONSTANTS


@pytest.fixture(scope="session", autouse=True)
def compiled_loops_get_the_types_that_they_declare():
    """A call with other types would be compiled while its caller waits."""
    yield
    for module in sys.modules.keys() & set(kernels.MODULES):
        kernels.prepare(module)
        for loop in sys.modules[module].SAMPLES:
            assert len(loop.signatures) == 1, (loop, loop.signatures)


def pytest_collection_modifyitems(items):
    """The tests that start processes go first, so that no long file is left to run alone at the end."""
    slow = ("tests/service/workers", "tests/service/dashboard", "tests/test_", "tests/service")
    items.sort(key=lambda item: [*map(item.nodeid.startswith, slow), True].index(True))
    for item in items:
        if (sampled := item.get_closest_marker("sampled")) and item.callspec.id not in sampled.args:
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Modules and tests live to the end, so searching them for garbage again and again is time lost."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CARTERA_TESTS_MAY_NOT_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip in CI: {report.longrepr}"
    return report
