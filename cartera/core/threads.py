"""A threaded BLAS adds in an order that depends on the number of threads, and so changes the last digits."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()  # Finding them takes milliseconds.


def one_blas_thread() -> AbstractContextManager[object]:
    """For a notebook's process. Those of the service start with one thread."""
    return _libraries().limit(limits=1, user_api="blas")
