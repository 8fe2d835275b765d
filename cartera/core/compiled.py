"""What a module of compiled loops declares, so that they can be compiled before anybody calls them."""

from typing import Any

import numpy as np

Samples = dict[Any, tuple[Any, ...]]
"""For each loop that Python calls, arguments of the types that it gets. Their values do not matter."""

VECTOR, MATRIX = np.empty(1), np.empty((1, 1))
INTEGERS, INTEGER_MATRIX = np.empty(1, np.int64), np.empty((1, 1), np.int64)
