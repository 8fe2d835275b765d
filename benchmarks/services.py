"""An installation for a benchmark, with nothing started yet."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from tests.support.installation import Installation
from tests.support.servers import Postgres, Redis


@contextmanager
def installation(*, cluster: bool, **settings: object) -> Iterator[Installation]:
    """On SQLite in a folder of its own or, as a cluster, on its own PostgreSQL and Redis."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        location = f"sqlite:///{folder}/cartera.db"
        if cluster:
            location = stack.enter_context(closing(Postgres())).new_database()
            settings["CARTERA_BROKER_URL"] = stack.enter_context(closing(Redis(folder))).url
        yield stack.enter_context(closing(Installation(folder, CARTERA_DATABASE_URL=location, **settings)))
