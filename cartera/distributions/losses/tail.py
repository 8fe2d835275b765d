"""Integrals of a survival function, which give every layer, limited mean and moment.

The line is cut once into panels on which the function is a polynomial to ten digits. Any integral is then a
sum of positive terms, so thin and far layers keep their digits.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.errors import NumericalError

FAR = 1e200
"""Where the panels end. Beyond it, a tail is a power or must be negligible."""

LogFunction = Callable[[Floats], Floats]

_CHUNK = 2**14
_MOST_SPLITS = 200_000
_OCTAVES = 2.0 ** np.arange(-330, 665)
_PROBES = (1 - np.cos(np.linspace(0, np.pi, 13))) / 2
_LAST_COEFFICIENTS = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _PROBES - 1, 12))[-2:]


def gauss_rule(size: int) -> tuple[Floats, Floats]:
    """Gauss–Legendre nodes, as a column, and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes[:, None] + 1) / 2, weights / 2


_FULL_RULE, _SHORT_RULE, _LEAST_RULE = gauss_rule(10), gauss_rule(4), gauss_rule(2)


class Tail:
    """S = exp(log_survival), which is 1 below the support, 0 above, and falls as x^-index."""

    def __init__(
        self,
        log_survival: LogFunction,
        support: tuple[float, float],
        kinks: Floats,
        index: float = math.inf,
        *,
        is_stepped: bool = False,
    ) -> None:
        self._log_survival, self._index = log_survival, index
        self._rule = _LEAST_RULE if is_stepped else _FULL_RULE
        ladder = np.concatenate([-_OCTAVES, [0.0], _OCTAVES, kinks, support])
        knots = np.union1d(ladder.clip(max(support[0], -FAR), min(support[1], FAR)), [-FAR, FAR])
        self._knots = knots if is_stepped else _refine(log_survival, knots)

    def layers(self, attachments: Floats, limits: Floats, orders: int) -> Floats:
        """A row of E min((X - attachment)+, limit)^k for each k up to `orders`, which is 1 or 2."""
        moments = np.empty((2, attachments.size))
        for start in range(0, attachments.size, _CHUNK):
            part = slice(start, start + _CHUNK)
            moments[:, part] = self._layers(attachments[part], limits[part])
        if (unlimited := np.isinf(limits)).any():
            for row in range(orders):
                moments[row, unlimited] = self._with_remainder(moments[row, unlimited], row + 1)
        return moments[:orders]

    def excess_moment(self, origin: float, order: int) -> float:
        """E (X - origin)+^order, in logarithms, since the powers overflow where S underflows."""
        knots = np.append(origin, self._knots[self._knots > origin])
        nodes, weights = _FULL_RULE
        total = np.zeros(1)
        for start in range(0, knots.size - 1, _CHUNK):
            edges = knots[start : start + _CHUNK + 1]
            widths = np.diff(edges)
            logs = self._log_survival(edges[:-1] + nodes * widths) + np.log(widths)
            if order > 1:
                logs += (order - 1) * np.log(edges[:-1] - origin + nodes * widths)
            total += order * (weights @ np.exp(logs)).sum()
        return float(self._with_remainder(total, order)[0])

    def _layers(self, attachments: Floats, limits: Floats) -> Floats:
        """The piece in the first panel, then whole panels, then the piece in the last."""
        knots = self._knots
        first = self._panel_of(attachments)
        room = knots[first + 1] - attachments
        moments = self._pieces(attachments, np.minimum(limits, room), first)
        if (longer := np.flatnonzero(limits > room)).size:
            origins, limits = attachments[longer], limits[longer]
            last = np.maximum(self._panel_of(origins + limits), first[longer] + 1).clip(max=knots.size - 2)
            # Measured from the attachment: attachment + limit would round a thin layer's width.
            gaps = knots[last] - origins
            widths = (limits - gaps).clip(0, knots[last + 1] - knots[last]) * (last > first[longer])
            moments[:, longer] += _moved(self._pieces(knots[last], widths, last), gaps)
            moments[:, longer] += self._whole_panels(origins, first[longer] + 1, last)
        return moments

    def _panel_of(self, amounts: Floats) -> Integers:
        return (self._knots.searchsorted(amounts, side="right") - 1).clip(0, self._knots.size - 2)

    def _pieces(self, starts: Floats, widths: Floats, panels: Integers) -> Floats:
        """Both moments of layers that lie within one panel. A small share of a panel needs few nodes."""
        shares = widths / (self._knots[panels + 1] - self._knots[panels])
        moments = np.empty((2, starts.size))
        thin, thick = shares <= 1e-3, shares > 3e-2
        for chosen, rule in ((thin, _LEAST_RULE), (~thin & ~thick, _SHORT_RULE), (thick, self._rule)):
            if chosen.all():
                return self._integrate(starts, widths, rule)
            if chosen.any():
                moments[:, chosen] = self._integrate(starts[chosen], widths[chosen], rule)
        return moments

    def _integrate(self, starts: Floats, widths: Floats, rule: tuple[Floats, Floats]) -> Floats:
        nodes, weights = rule
        areas = np.exp(self._log_survival(starts + nodes * widths) + np.log(widths))
        return np.array([weights @ areas, 2 * (weights * nodes[:, 0]) @ areas * widths])

    @cached_property
    def _blocks(self) -> list[Floats]:
        """Both moments of each panel, of each pair of panels, of each four, and so on."""
        starts, widths = self._knots[:-1], np.diff(self._knots)
        parts = (slice(start, start + _CHUNK) for start in range(0, starts.size, _CHUNK))
        blocks = [np.hstack([self._integrate(starts[part], widths[part], self._rule) for part in parts])]
        while paired := blocks[-1].shape[1] // 2 * 2:
            gaps = starts[1:paired:2] - starts[:paired:2]
            blocks.append(blocks[-1][:, :paired:2] + _moved(blocks[-1][:, 1:paired:2], gaps))
            starts = starts[:paired:2]
        return blocks

    def _whole_panels(self, origins: Floats, first: Integers, stop: Integers) -> Floats:
        """Add up blocks, since a difference of running totals would cancel."""
        new_run = np.append(True, (np.diff(first) != 0) | (np.diff(stop) != 0))
        run = np.cumsum(new_run) - 1
        first, stop = first[new_run], stop[new_run]
        starts = self._knots[first]
        moments = np.zeros((2, first.size))
        for level, blocks in enumerate(self._blocks):
            if not (open_ := first < stop).any():
                break
            for edge, block in ((first, first), (stop, stop - 1)):
                odd = np.flatnonzero(open_ & (edge % 2 == 1))
                gaps = self._knots[block[odd] << level] - starts[odd]
                moments[:, odd] += _moved(blocks[:, block[odd]], gaps)
            first, stop = (first + 1) // 2, stop // 2
        return _moved(moments[:, run], starts[run] - origins)

    def _with_remainder(self, moments: Floats, order: int) -> Floats:
        if order >= self._index:
            return np.full_like(moments, np.inf)
        before, last = self._log_survival(np.array([FAR / 1e20, FAR]))
        if last == -np.inf:
            return moments
        slope = (before - last) / math.log(1e20)
        is_power = abs(slope - self._index) < 1e-10 * (slope - order) + 1e-13
        decay = (self._index if is_power else slope) - order
        remainder = order * np.exp(order * math.log(FAR) + last) / decay if decay > 0 else np.inf
        if not is_power and (remainder > 1e-10 * moments).any():
            raise NumericalError(
                f"The moment of order {order} is finite, but is decided by amounts above {FAR:g}. "
                "Limit the layer, or truncate the law at the largest possible loss."
            )
        return moments + remainder


def _moved(moments: Floats, gaps: Floats) -> Floats:
    """What a layer adds to the moments of one that attaches `gaps` lower."""
    return np.array([moments[0], moments[1] + 2 * gaps * moments[0]])


def _refine(log_survival: LogFunction, knots: Floats) -> Floats:
    starts, ends = knots[:-1], knots[1:]
    found, splits = [knots], 0
    while starts.size:
        parts = (slice(start, start + _CHUNK) for start in range(0, starts.size, _CHUNK))
        rough = np.concatenate([_is_rough(log_survival, starts[part], ends[part]) for part in parts])
        starts, ends = starts[rough], ends[rough]
        found.append(middles := (starts + ends) / 2)
        if (splits := splits + middles.size) > _MOST_SPLITS:
            raise NumericalError("This law is too irregular to integrate. Give it less extreme parameters.")
        starts, ends = np.append(starts, middles), np.append(middles, ends)
    return np.unique(np.concatenate(found))


def _is_rough(log_survival: LogFunction, starts: Floats, ends: Floats) -> Booleans:
    """The probes include both ends, so no fall of a monotone function can hide between them."""
    widths, sizes = ends - starts, np.maximum(np.abs(starts), np.abs(ends))
    probes = starts + _PROBES[:, None] * widths
    probes[-1] = np.nextafter(ends, -np.inf)  # An atom at the end belongs to the next panel.
    logs = log_survival(probes)
    highest = logs.max(axis=0)
    values = np.exp(logs - highest)
    fall = 1 - values.min(axis=0)
    rounding = 2e-15 * sizes / widths * fall
    error = np.abs(_LAST_COEFFICIENTS @ values).sum(axis=0)
    matters = highest + 4 * np.log(np.maximum(sizes, 1)) > -750
    return matters & (widths > 1e-14 * sizes + 1e-100) & ((error > 1e-10 + rounding) | (fall > 0.99))
