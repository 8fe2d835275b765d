import os

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CARTERA_TESTS_MAY_NOT_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip in CI: {report.longrepr}"
    return report
