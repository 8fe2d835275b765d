"""What a module of compiled loops declares, so that they can be compiled before anybody calls them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
import numpy as np

from cartera.core.loop_cache import fallback_folder

Loop = TypeVar("Loop", bound=Callable[..., Any])

Samples = dict[Any, tuple[Any, ...]]
"""For each loop that Python calls, arguments of the types that it gets. Their values do not matter."""

VECTOR, MATRIX = np.empty(1), np.empty((1, 1))
INTEGERS, INTEGER_MATRIX = np.empty(1, np.int64), np.empty((1, 1), np.int64)


def cached_njit(**options: Any) -> Callable[[Loop], Loop]:
    """Like `njit(cache=True)`, which would refuse the function if numba had no folder to write to."""

    def decorate(function: Loop) -> Loop:
        with suppress(RuntimeError):
            return numba.njit(cache=True, **options)(function)
        if folder := fallback_folder():
            # numba reads this only here. It is put back, since the caller may have loops of its own.
            config: Any = numba.config
            given, config.CACHE_DIR = config.CACHE_DIR, str(folder)
            try:
                with suppress(RuntimeError):
                    return numba.njit(cache=True, **options)(function)
            finally:
                config.CACHE_DIR = given
        return numba.njit(**options)(function)

    return decorate
