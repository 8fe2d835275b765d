"""Every hedge model behind one interface: fit to errors, refit from a state, and filter covariances.

A state is an array of all that a model's recursion needs. The GARCH modules load numba, so they load on use.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cartera.core.arrays import Floats
from cartera.market.hedge.bivariate import Report, products
from cartera.market.hedge.request import STATIC

_CORRELATED = ("ccc", "dcc")


def fit_models(
    names: Sequence[str], errors: Floats, checkpoint: Callable[[], None]
) -> Iterator[tuple[Floats, Report | None]]:
    """In turn, sharing the margins and the smaller BEKK forms."""
    margins = forms = None
    for name in names:
        if name in STATIC:
            yield products(errors).mean(axis=0), None
            continue
        from cartera.market.hedge import bekk, dcc

        if name in _CORRELATED:
            margins = margins or dcc.Correlated(errors, checkpoint)
            yield margins.fit(dynamic=name == "dcc")
        else:
            forms = forms or bekk.Bekk(errors, checkpoint)
            yield forms.fit(bekk.Form.named(name))


def refit_model(name: str, errors: Floats, state: Floats, checkpoint: Callable[[], None]) -> Floats | None:
    """The new state, or None if the fit does not converge."""
    if name in STATIC:
        return products(errors).mean(axis=0)
    from cartera.market.hedge import bekk, dcc

    if name in _CORRELATED:
        return dcc.Correlated(errors, checkpoint, warm=state).refit(dynamic=name == "dcc")
    return bekk.Bekk(errors, checkpoint).refit(bekk.Form.named(name), state)


def filter_covariances(name: str, state: Floats, errors: Floats) -> Floats:
    """For each period from the earlier errors alone, and then for the period after the last."""
    if name in STATIC:
        return np.broadcast_to(state, (len(errors) + 1, 3))
    from cartera.market.hedge import bekk, dcc

    return (dcc if name in _CORRELATED else bekk).covariances(state, errors)
