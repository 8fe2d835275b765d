"""What the log says of Redis and of the broker's settings. The words are fixed, so none can be a password."""

import logging
import os
import ssl
from collections.abc import Iterator

from kombu.utils.url import parse_url
from redis import exceptions as redis_errors

logger = logging.getLogger(__name__)

# Celery prefers these to the settings that it is given.
_CELERY_VARIABLES = (
    "CELERY_BROKER_URL",
    "CELERY_BROKER_READ_URL",
    "CELERY_BROKER_WRITE_URL",
    "CELERY_RESULT_BACKEND",
    "CELERY_CONFIG_MODULE",
    "CELERY_LOADER",
)

# The log would cut kombu's warning short, once for each connection. `warn_if_unverified` replaces it.
logging.getLogger("kombu.connection").addFilter(lambda record: "Secure redis scheme" not in str(record.msg))


def drop_celery_variables(broker_url: str) -> None:
    """They are another program's. Celery reads them at every use, so they must leave the environment."""
    for name in _CELERY_VARIABLES:
        if os.environ.pop(name, "") not in ("", broker_url):
            logger.warning("%s is ignored. Cartera's queue is set by CARTERA_BROKER_URL alone.", name)


def warn_if_unverified(broker_url: str) -> None:
    for url in broker_url.split(";"):  # kombu tries several in turn.
        try:
            parts = parse_url(url)
        except (ValueError, KeyError, TypeError):
            continue  # The first connection reports it.
        options = parts.get("ssl")
        if not isinstance(options, dict):
            options = {"ssl_cert_reqs": ssl.CERT_NONE} if parts["transport"] == "rediss" else {}
        if options.get("ssl_cert_reqs") == ssl.CERT_NONE or options.get("ssl_check_hostname") is False:
            logger.warning(
                "The connection to Redis is encrypted, but %s is not checked, so another machine could pose "
                "as Redis and learn its password. End CARTERA_BROKER_URL with "
                "?ssl_cert_reqs=required&ssl_check_hostname=true, and add &ssl_ca_certs=/path/to/ca.pem "
                "if a private authority signed the certificate.",
                "its certificate" if options.get("ssl_cert_reqs") == ssl.CERT_NONE else "its host name",
            )
            return


def explain(error: BaseException) -> str:
    """The cause of a failure to use Redis, and its remedy."""
    return next(filter(None, map(_words_for, _causes(error))), "Redis cannot be reached.")


def _causes(error: BaseException) -> Iterator[BaseException]:
    chain = [error]
    for each in chain:
        yield each
        if (cause := each.__cause__ or each.__context__) and cause not in chain:
            chain.append(cause)


def _words_for(error: BaseException) -> str | None:
    match error:
        case redis_errors.AuthenticationError():
            return (
                "Redis refused the user name or password, or wants one. Correct it in CARTERA_BROKER_URL, "
                "with any special character percent-encoded."
            )
        case redis_errors.OutOfMemoryError():
            return "Redis is full, and takes no more messages. Raise its maxmemory, or free some."
        case redis_errors.NoPermissionError():
            return "Redis denies a command or a key to the user in CARTERA_BROKER_URL. Widen that user's ACL."
        case redis_errors.ReadOnlyError():
            return "Redis is a read-only replica. Name the primary in CARTERA_BROKER_URL."
        case redis_errors.ResponseError() if "DB index" in str(error) or "SELECT" in str(error):
            return "Redis has no database of that number. Correct it in CARTERA_BROKER_URL, as in /0."
        case redis_errors.ResponseError():
            return "Redis answers, but refuses Cartera's commands. Its own log may say why."
    return _words_for_set_up(error)


def _words_for_set_up(error: BaseException) -> str | None:
    match error:
        case ssl.SSLCertVerificationError():
            return (
                "Redis's certificate was refused: it has expired, is for another host name, or is signed by "
                "an unknown authority. Check the host and ssl_ca_certs in CARTERA_BROKER_URL."
            )
        case ssl.SSLError() if not isinstance(error, ssl.SSLEOFError | ssl.SSLZeroReturnError):
            return (
                "TLS with Redis failed. Check that the port speaks TLS, whether Redis wants a client "
                "certificate, and the ssl_ options in CARTERA_BROKER_URL."
            )
        case FileNotFoundError():
            return "A certificate file or socket that CARTERA_BROKER_URL names does not exist."
        case ValueError() | KeyError() | TypeError() if "closed file" not in str(error):
            return (
                "CARTERA_BROKER_URL cannot be read. Check its port, database number and options, as in "
                "redis://:password@host:6379/0, and percent-encode any special character of the password."
            )
    return None
