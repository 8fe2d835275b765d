"""Read a database's URL. It may hold a password, so no message repeats any part of it."""

import re
from urllib.parse import unquote

import sqlalchemy as sa

from cartera.core.errors import InputError

_SEVERAL_HOSTS = re.compile(
    r"(?P<start>postgres[\w+]*://(?:[^:/]*(?::[^@]*)?@)?+)(?P<hosts>[^/?]*[:\]][^/?]*,[^/?]*)(?P<end>.*)"
)
_HOST = re.compile(r"(?:\[([^\]]+)\]|([^:@\[\]]+))(?::([0-9]*))?")


def parse(location: str) -> sa.URL:
    try:
        url = _with_hosts(location)
    except (sa.exc.ArgumentError, ValueError):
        raise malformed() from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise malformed()


def malformed() -> InputError:
    return InputError(
        "Give postgresql://user:password@host/database, or sqlite:/// and the path of a file. "
        "Write several hosts as one:5432,two:5432, and an @ in a password as %40.",
        field="CARTERA_DATABASE_URL",
    )


def may_misplace_password(location: str) -> bool:
    """Whether part of the password may be taken for the host or the database, which errors name."""
    before, _, _ = location.rpartition("@")
    return location.startswith("postgres") and ("@" in before or "?" in before)


def _with_hosts(location: str) -> sa.URL:
    """SQLAlchemy reads several hosts with their ports only from the query. libpq has them before the path."""
    if not (parts := _SEVERAL_HOSTS.fullmatch(location)):
        return sa.make_url(location)
    hosts, ports = [], []
    for each in parts["hosts"].split(","):
        if not (host := _HOST.fullmatch(each)):
            raise ValueError
        hosts.append(unquote(host[1] or host[2]))
        ports.append(host[3] or "")
    url = sa.make_url(parts["start"] + parts["end"])
    return url.set(query={"host": ",".join(hosts), "port": ",".join(ports), **url.query})
