from contextlib import ExitStack, closing, contextmanager
from functools import cache

import pytest

from cartera_service.store.database import Database
from tests.support.installation import WITH_TEST_CALCULATIONS, Installation
from tests.support.servers import Postgres, Redis

MODES = ["embedded", "cluster"]


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres()) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def empty_database(request, tmp_path):
    if request.param == "sqlite":
        location = f"sqlite:///{tmp_path}/cartera.db"
    else:
        location = request.getfixturevalue("postgres").new_database()
    with closing(Database(location)) as database:
        yield database


@contextmanager
def installed(mode, request, folder, **settings):
    """An installation with nothing started yet. In cluster mode it has its own database and `redis`."""
    with ExitStack() as stack:
        redis = None
        if mode == "cluster":
            redis = stack.enter_context(closing(Redis(folder)))
            database = request.getfixturevalue("postgres").new_database()
            settings = {"CARTERA_BROKER_URL": redis.url, "CARTERA_DATABASE_URL": database} | settings
        installation = stack.enter_context(closing(Installation(folder, **settings)))
        installation.redis = redis
        yield installation
        print(installation.log()[-5000:])  # Shown if the test failed.


@pytest.fixture
def install(request, tmp_path):
    """For tests that start, stop and kill processes themselves."""
    defaults = WITH_TEST_CALCULATIONS | {"CARTERA_CONCURRENCY": 1, "CARTERA_LEASE_SECONDS": 3}
    with ExitStack() as stack:
        yield lambda mode, **settings: stack.enter_context(
            installed(mode, request, tmp_path, **defaults | settings)
        )


@pytest.fixture(scope="session")
def shared_service(request, tmp_path_factory):
    """Gives the service of a mode, which starts on first use and runs to the end of the tests."""
    limits = {"CARTERA_MAX_BODY_BYTES": 2_000_000, "CARTERA_MAX_UPLOAD_BYTES": 20_000_000}
    settings = WITH_TEST_CALCULATIONS | limits | {"CARTERA_CONCURRENCY": 2}
    with ExitStack() as stack:

        @cache
        def started(mode):
            folder = tmp_path_factory.mktemp("service")
            installation = stack.enter_context(installed(mode, request, folder, **settings))
            if mode == "cluster":
                installation.worker()
            installation.serve()
            return installation

        yield started


@pytest.fixture(scope="session", params=MODES)
def service(request, shared_service):
    """A running service in each mode. It is kept elsewhere, since pytest ends this at each change of mode."""
    return shared_service(request.param)


@pytest.fixture(scope="session")
def plain_service(tmp_path_factory):
    """`cartera serve` exactly as a newcomer starts it."""
    with closing(Installation(tmp_path_factory.mktemp("plain"), CARTERA_WARM_UP="")) as installation:
        installation.serve()
        yield installation
