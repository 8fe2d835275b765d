"""Insurance pricing and risk calculations.

The names in ``__all__`` are the public Python interface. Everything else is internal and may change.
"""

from typing import TYPE_CHECKING, Any

from cartera._version import __version__
from cartera.core.errors import CarteraError, InputError, NumericalError, UnknownCalculationError

if TYPE_CHECKING:
    from cartera.core.calculation import CatalogueEntry

__all__ = [
    "CarteraError",
    "InputError",
    "NumericalError",
    "UnknownCalculationError",
    "__version__",
    "calculations",
    "run",
]


def run(name: str, /, **request: Any) -> Any:
    """Run one calculation in this process, and return its typed result with its ``warnings``.

    The keywords are the fields of the HTTP request. A table may be a pandas or Polars frame, and a
    distribution may be the one in an earlier result, or that result itself.
    """
    # Imported late, so that `import cartera` and `cartera --help` do not wait for SciPy.
    from cartera.catalogue import find
    from cartera.core.threads import one_blas_thread

    calculation = find(name)
    with one_blas_thread():
        return calculation.execute(calculation.parse(request))


def calculations() -> "list[CatalogueEntry]":
    """List every calculation: its ``name``, ``summary`` and an ``example`` request."""
    from cartera.catalogue import by_name

    return [calculation.entry() for calculation in by_name().values()]
