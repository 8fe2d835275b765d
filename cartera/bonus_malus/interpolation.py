"""Class laws at a million frequencies for the price of a few thousand.

Tariff cells times mixing nodes make far more frequencies than are worth solving one by one, and class shares
are smooth in log frequency. So the range is cut into panels, each solved at its Chebyshev points. A panel is
halved until every class, however rare, is interpolated to about twelve digits of its own size.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from cartera.bonus_malus.chain import Basis, ClassLaws
from cartera.core.arrays import Floats

SMALLEST_SHARE = 1e-280
"""A class share below this is too near underflow to be trusted, and counts as 0."""

_ORDER = 12
_KNOTS = chebyshev.chebpts1(_ORDER)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_KNOTS, _ORDER - 1))
_TOLERANCE = 1e-10  # On the last two coefficients; the error left is a hundred times smaller.
_FEW_FREQUENCIES = 6000


class Tabulated(NamedTuple):
    """The class laws at the frequencies asked for are ``spread @ laws.shares``, and so for the slopes."""

    spread: sparse.csr_array
    laws: ClassLaws


class _Panel(NamedTuple):
    """A run of the ascending frequencies."""

    start: int
    stop: int

    @property
    def is_short(self) -> bool:
        """Whether solving its own frequencies costs no more than solving its knots."""
        return self.stop - self.start <= _ORDER


def tabulate(basis: Basis, frequencies: Floats) -> Tabulated:
    """`frequencies` must ascend."""
    if len(frequencies) <= _FEW_FREQUENCIES:
        return Tabulated(sparse.eye_array(len(frequencies), format="csr"), basis(frequencies))
    weights = np.zeros((len(frequencies), _ORDER))
    columns = np.zeros(weights.shape, dtype=np.int32)
    accepted: list[Floats] = []
    zeros = int(np.searchsorted(frequencies, 0.0, side="right"))
    panels = [
        panel for panel in (_Panel(0, zeros), _Panel(zeros, len(frequencies))) if panel.start < panel.stop
    ]
    while panels:
        knots = np.concatenate([_knots(frequencies, panel) for panel in panels])
        solved = np.stack(basis(knots), axis=1).reshape(len(panels), _ORDER, 2, -1)
        unresolved = []
        for panel, laws in zip(panels, solved, strict=True):
            if panel.is_short or _is_resolved(laws[:, 0]) or _is_one_point(frequencies, panel):
                _fill_weights(weights[panel.start : panel.stop], frequencies, panel)
                columns[panel.start : panel.stop] = len(accepted) * _ORDER + np.arange(_ORDER)
                accepted.append(laws)
            else:
                unresolved += _halves(frequencies, panel)
        panels = unresolved
    table = np.concatenate(accepted)
    row_starts = np.arange(0, weights.size + 1, _ORDER, dtype=np.int32)
    spread = sparse.csr_array((weights.ravel(), columns.ravel(), row_starts), (len(frequencies), len(table)))
    return Tabulated(spread, ClassLaws(table[:, 0].copy(), table[:, 1].copy()))


def _is_one_point(frequencies: Floats, panel: _Panel) -> bool:
    return bool(frequencies[panel.stop - 1] <= frequencies[panel.start] * (1 + 1e-15))


def _log_range(frequencies: Floats, panel: _Panel) -> float:
    return float(np.log(frequencies[panel.stop - 1] / frequencies[panel.start]))


def _knots(frequencies: Floats, panel: _Panel) -> Floats:
    if panel.is_short or _is_one_point(frequencies, panel):
        return np.resize(frequencies[panel.start : panel.stop], _ORDER)
    return frequencies[panel.start] * np.exp(_log_range(frequencies, panel) * (_KNOTS + 1) / 2)


def _is_resolved(shares: Floats) -> bool:
    remainder = np.abs(_TO_COEFFICIENTS[-2:] @ shares).max(axis=0)
    return bool((remainder <= _TOLERANCE * np.maximum(shares.min(axis=0), SMALLEST_SHARE)).all())


def _halves(frequencies: Floats, panel: _Panel) -> list[_Panel]:
    middle = frequencies[panel.start] * np.exp(_log_range(frequencies, panel) / 2)
    cut = int(np.clip(np.searchsorted(frequencies, middle), panel.start + 1, panel.stop - 1))
    return [_Panel(panel.start, cut), _Panel(cut, panel.stop)]


def _fill_weights(weights: Floats, frequencies: Floats, panel: _Panel) -> None:
    """Write the weight of each knot in each frequency of the panel."""
    if panel.is_short:
        np.fill_diagonal(weights, 1.0)
    elif _is_one_point(frequencies, panel):
        weights[:, 0] = 1.0
    else:
        logs = np.log(frequencies[panel.start : panel.stop] / frequencies[panel.start])
        np.matmul(chebyshev.chebvander(2 * logs / logs[-1] - 1, _ORDER - 1), _TO_COEFFICIENTS, out=weights)
