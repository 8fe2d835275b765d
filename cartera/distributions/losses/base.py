"""The interface of laws of amounts.

The public methods check their arguments and settle the edges of the support. A family supplies the private
ones that it has formulas for. They get flat arrays of amounts within the support, or of probabilities
strictly between 0 and 1, and may pass through infinities without a warning.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cartera.core.arrays import Floats
from cartera.core.errors import InputError, LimitError
from cartera.distributions.law import Law, Moments
from cartera.distributions.losses.limits import MOST_LAYER
from cartera.distributions.losses.logs import LOG_HALF, log_complement
from cartera.distributions.losses.roots import Inverse
from cartera.distributions.losses.tail import FAR, LogFunction, Tail, gauss_rule

_LawT = TypeVar("_LawT", bound="LossLaw")
_T = TypeVar("_T")

_CHUNK = 2**15
"""Amounts to a call of a family's formula, so that its temporary arrays stay in the processor's cache."""
_BAND_NODES, _BAND_WEIGHTS = gauss_rule(4)


class LayerMoments(NamedTuple):
    """Of the payment min((X - attachment)+, limit)."""

    first: Floats
    second: Floats


def remembered(method: Callable[[_LawT], _T]) -> Callable[[_LawT], _T]:
    """Work a table out once for each law. It is kept in a slot, which is not compared, copied or pickled."""

    @wraps(method)
    def recall(law: _LawT) -> _T:
        memory: dict[str, Any] = getattr(law, "__memory__", {})
        if method.__name__ not in memory:
            object.__setattr__(law, "__memory__", memory)
            with np.errstate(all="ignore"):
                memory[method.__name__] = method(law)
        return memory[method.__name__]

    return recall


class LossLaw(Law):
    """The law of an amount X, with F(x) = P(X <= x) and S(x) = P(X > x)."""

    __slots__ = ("__memory__",)

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest amount; either may be infinite."""
        return 0.0, math.inf

    @property
    def tail_indices(self) -> tuple[float, float]:
        """The tail index of the negative amounts, and that of the positive ones."""
        return math.inf, math.inf

    @property
    def tail_index(self) -> float:
        """Moments of a lower order are finite, and no others."""
        return min(self.tail_indices)

    @property
    def exponential_order(self) -> float:
        """The supremum of the t for which E e^(tX) is finite: 0 for a heavy tail."""
        return math.inf if self.support[1] < math.inf else 0.0

    @property
    def is_discrete(self) -> bool:
        """Whether the atoms hold all of the probability."""
        return False

    def atoms(self) -> tuple[Floats, Floats]:
        """The amounts that have a probability of their own, in rising order, and those probabilities."""
        return np.empty(0), np.empty(0)

    def kinks(self) -> Floats:
        """In rising order: the atoms, the finite ends of the support, and the jumps of the density."""
        return np.union1d(self.atoms()[0], [end for end in self.support if math.isfinite(end)])

    def log_density(self, amounts: ArrayLike) -> Floats:
        """ln f; for a discrete law, ln P(X = amount). With atoms and a density, it is that of the density."""
        low, high = self.support
        return _evaluate(self._log_density, amounts, (low, -np.inf), (np.nextafter(high, np.inf), -np.inf))

    def log_cdf(self, amounts: ArrayLike) -> Floats:
        low, high = self.support
        return _evaluate(self._log_cdf, amounts, (low, -np.inf), (high, 0.0))

    def log_survival(self, amounts: ArrayLike) -> Floats:
        low, high = self.support
        return _evaluate(self._log_survival, amounts, (low, 0.0), (high, -np.inf))

    def cdf(self, amounts: ArrayLike) -> Floats:
        return np.exp(self.log_cdf(amounts))

    def survival(self, amounts: ArrayLike) -> Floats:
        return np.exp(self.log_survival(amounts))

    @np.errstate(all="ignore")
    def log_between(self, lower: ArrayLike, upper: ArrayLike) -> Floats:
        """ln P(lower < X <= upper), with its digits kept for thin and far bands."""
        lower, upper = np.broadcast_arrays(np.asarray(lower, dtype=float), np.asarray(upper, dtype=float))
        logs = self._log_between(lower.ravel(), upper.ravel()).reshape(lower.shape)
        return np.where(lower < upper, logs, -np.inf)

    def quantile(self, probabilities: ArrayLike) -> Floats:
        """The least x with F(x) >= probability; at 0, the low end of the support."""
        return self._invert(self._quantile, probabilities, self.support)

    def inverse_survival(self, probabilities: ArrayLike) -> Floats:
        """The least x with S(x) <= probability: the quantile at 1 - probability, without that rounding."""
        return self._invert(self._inverse_survival, probabilities, self.support[::-1])

    @np.errstate(all="ignore")
    def raw_moment(self, order: int) -> float:
        """E X^order for a whole order. Infinite from `tail_index` on, and where it overflows a double."""
        if order < 0:
            raise InputError(f"The order of a moment cannot be negative; got {order}.")
        if order and order >= self.tail_index:
            return self._infinite_moment(order)
        known = self._known_raw_moments()
        if order not in known:
            known[order] = float(self._raw_moment(order))
        return known[order]

    @np.errstate(all="ignore")
    def central_moment(self, order: int) -> float:
        """E (X - mean)^order for the orders 2, 3 and 4. Infinite as `raw_moment` is."""
        if order not in (2, 3, 4):
            raise InputError(f"Central moments have the order 2, 3 or 4; got {order}.")
        if order >= self.tail_index:
            return self._infinite_moment(order)
        return float(self._central_moment(order)) if math.isfinite(self.raw_moment(1)) else math.inf

    def moments(self) -> Moments:
        return Moments(self.raw_moment(1), self.central_moment(2), self.central_moment(3))

    def limited_mean(self, limits: ArrayLike) -> Floats:
        """E min(X, limit)."""
        limits = np.asarray(limits, dtype=float)
        losses, floors = self.layer_mean(0.0, np.maximum(limits, 0)), np.minimum(limits, 0)
        if self.support[0] >= 0:
            return losses + floors
        with np.errstate(all="ignore"):
            gains = self._shortfall(np.maximum(floors, -FAR).ravel()).reshape(limits.shape)
            return np.where(np.isinf(losses), np.inf, losses + floors - gains)

    def stop_loss(self, retentions: ArrayLike) -> Floats:
        """E (X - retention)+."""
        return self.layer_mean(retentions, np.inf)

    def layer_mean(self, attachments: ArrayLike, limits: ArrayLike) -> Floats:
        """E min((X - attachment)+, limit). The arguments broadcast, and a limit may be infinite."""
        return self._checked_layers(attachments, limits, 1)[0]

    def layer_moments(self, attachments: ArrayLike, limits: ArrayLike) -> LayerMoments:
        """The mean and the mean square of that payment."""
        return LayerMoments(*self._checked_layers(attachments, limits, 2))

    @np.errstate(all="ignore")
    def sample(self, generator: np.random.Generator, size: int) -> Floats:
        """Independent draws."""
        return self._sample(generator, size)

    @abstractmethod
    def _log_density(self, amounts: Floats) -> Floats: ...

    @abstractmethod
    def _log_cdf(self, amounts: Floats) -> Floats: ...

    @abstractmethod
    def _log_survival(self, amounts: Floats) -> Floats: ...

    def _quantile(self, probabilities: Floats) -> Floats:
        return self._search(probabilities, 1 - probabilities)

    def _inverse_survival(self, probabilities: Floats) -> Floats:
        return self._search(1 - probabilities, probabilities)

    def _sample(self, generator: np.random.Generator, size: int) -> Floats:
        return self.inverse_survival(np.maximum(generator.random(size), 2.0**-54))

    def _raw_moment(self, order: int) -> float:
        return self._moment_about(0.0, order)

    def _central_moment(self, order: int) -> float:
        """From the raw moments, unless they cancel."""
        raw = np.array([self.raw_moment(power) for power in range(order + 1)])
        if np.isinf(raw[-1]):
            return raw[-1]
        terms = np.array([math.comb(order, k) * raw[k] * (-raw[1]) ** (order - k) for k in range(order + 1)])
        if abs(terms.sum()) > 1e-2 * np.abs(terms).max():
            return terms.sum()
        return self._moment_about(raw[1], order)

    def _layers(self, attachments: Floats, limits: Floats, orders: int) -> Floats:
        return self._upper_tail().layers(attachments, limits, orders)

    def _shortfall(self, amounts: Floats) -> Floats:
        """E (amount - X)+."""
        return self._lower_tail().layers(-amounts, np.full_like(amounts, np.inf), 1)[0]

    def _log_between(self, lower: Floats, upper: Floats) -> Floats:
        """A difference in the smaller tail; where that cancels, the integral of the density."""
        outer, inner = self.log_survival(lower), np.empty_like(lower)
        left = outer > LOG_HALF
        inner[~left] = self.log_survival(upper[~left])
        outer[left], inner[left] = self.log_cdf(upper[left]), self.log_cdf(lower[left])
        logs = np.where(outer > inner, outer + log_complement(inner - outer), -np.inf)
        if not self.is_discrete:
            low, high = self.support
            widths = upper - lower
            thin = (
                (outer - inner < 1e-2) & (widths > 0) & (widths < np.minimum(lower - low, high - upper) / 50)
            )
            densities = self.log_density(lower[thin] + _BAND_NODES * widths[thin])
            logs[thin] = np.logaddexp.reduce(densities + np.log(_BAND_WEIGHTS[:, None] * widths[thin]))
        return logs

    def _moment_about(self, origin: float, order: int) -> float:
        below = self._lower_tail().excess_moment(-origin, order) if self.support[0] < origin else 0.0
        return self._upper_tail().excess_moment(origin, order) + (-1) ** order * below

    def _infinite_moment(self, order: int) -> float:
        return -math.inf if order % 2 and order < self.tail_indices[1] else math.inf

    def _search(self, below: Floats, above: Floats) -> Floats:
        """The amounts with these probabilities below and above them, each found from its smaller tail."""
        from_below, from_above = self._inverses()
        amounts, left = np.empty_like(below), below <= above
        amounts[left], amounts[~left] = from_below(below[left]), from_above(above[~left])
        return amounts

    @remembered
    def _known_raw_moments(self) -> dict[int, float]:
        return {0: 1.0}

    @remembered
    def _inverses(self) -> tuple[Inverse, Inverse]:
        kinks = self.kinks()
        return (
            Inverse(self.log_cdf, self.log_density, 1, kinks, is_stepped=self.is_discrete),
            Inverse(self.log_survival, self.log_density, -1, kinks, is_stepped=self.is_discrete),
        )

    @remembered
    def _upper_tail(self) -> Tail:
        index = self.tail_indices[1]
        return Tail(self.log_survival, self.support, self.kinks(), index, is_stepped=self.is_discrete)

    @remembered
    def _lower_tail(self) -> Tail:
        """The upper tail of -X."""
        low, high = self.support
        return Tail(
            lambda amounts: self.log_cdf(np.nextafter(-amounts, -np.inf)),
            (-high, -low),
            -self.kinks(),
            self.tail_indices[0],
            is_stepped=self.is_discrete,
        )

    @np.errstate(all="ignore")
    def _checked_layers(self, attachments: ArrayLike, limits: ArrayLike, orders: int) -> Floats:
        starts, widths = np.broadcast_arrays(np.asarray(attachments, float), np.asarray(limits, float))
        shape, starts, widths = starts.shape, starts.reshape(-1), widths.reshape(-1)
        if np.isnan(starts).any() or not (widths >= 0).all():
            raise InputError("A layer needs an attachment that is a number, and a limit of at least 0.")
        if any((np.isfinite(sizes) & (np.abs(sizes) > MOST_LAYER)).any() for sizes in (starts, widths)):
            raise LimitError(f"Attachments and limits go up to {MOST_LAYER:g}. Give smaller amounts.")
        endless = np.isinf(starts)
        moments = self._layers(np.where(endless, 0.0, starts), np.where(endless, 0.0, widths), orders)
        for row in range(orders):
            moments[row, endless] = np.where(starts[endless] < 0, widths[endless] ** (row + 1), 0.0)
        return moments.reshape(orders, *shape)

    def _invert(self, inverse: LogFunction, probabilities: ArrayLike, ends: tuple[float, ...]) -> Floats:
        levels = np.asarray(probabilities, dtype=float)
        if levels.size and not 0 <= levels.min() <= levels.max() <= 1:
            raise InputError("Give probabilities between 0 and 1.")
        amounts = _evaluate(inverse, levels, (5e-324, ends[0]), (1.0, ends[1]))
        return np.clip(amounts, *self.support, out=amounts)


@np.errstate(all="ignore")
def _evaluate(
    formula: LogFunction, points: ArrayLike, below: tuple[float, float], beyond: tuple[float, float]
) -> Floats:
    """`below` and `beyond` are a bound and the value taken under it, or from it on."""
    points = np.asarray(points, dtype=float)
    flat, values = points.ravel(), np.empty(points.size)
    least = max(below[0], -np.finfo(float).max)
    for start in range(0, flat.size, _CHUNK):
        part, out = flat[start : start + _CHUNK], values[start : start + _CHUNK]
        if least <= part.min() and part.max() < beyond[0]:
            out[:] = formula(part)
        elif np.isnan(part).any():
            raise InputError("An amount is not a number. Give numbers only.")
        else:
            out[:] = np.where(part < least, below[1], beyond[1])
            inside = (part >= least) & (part < beyond[0])
            out[inside] = formula(part[inside])
    return values.reshape(points.shape)
