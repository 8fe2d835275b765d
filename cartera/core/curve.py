"""The discount curve that every route takes, typed in or as the job that fitted it."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import InputError
from cartera.core.interest import InterestRate, warn_of_interest
from cartera.core.references import MAIN, OrJob, alternatives
from cartera.core.schema import Input, Positive

CURVE = "discount curve"
"""The kind that a result offers."""
MOST_CURVE_POINTS = 50_000
SAME_DATE = 1e-9
"""Times closer than this, in years, are one."""
_WIDE_SPAN = 0.07


@dataclass(frozen=True, eq=False)
class LogLinear:
    """ln P, linear between knots from ln P(0) = 0. The last forward rate holds for ever."""

    times: Floats
    logs: Floats

    @classmethod
    def of_zero_rates(cls, times: ArrayLike, rates: ArrayLike) -> Self:
        knots = np.asarray(times, dtype=float)
        return cls(knots, -knots * np.log1p(rates))

    @property
    def forward_forces(self) -> Floats:
        """On the way to each knot."""
        return -np.diff(self.logs, prepend=0) / np.diff(self.times, prepend=0)

    def log_discounts(self, times: ArrayLike, spread: float = 0) -> Floats:
        """`spread` is added to the annual zero rate at each time. A sum of -100% or less is not finite."""
        at = np.asarray(times, dtype=float)
        logs: Floats = np.interp(at, np.append(0, self.times), np.append(0, self.logs))
        logs = logs - self.forward_forces[-1] * np.maximum(at - self.times[-1], 0)
        if spread == 0:
            return logs
        return logs - at * np.log1p(spread * np.exp(logs / np.where(at > 0, at, 1)) * (at > 0))

    def step_forces(self, years: int, steps: int) -> Floats:
        """The mean force of interest by year from now, and by equal step of the year."""
        logs = self.log_discounts(np.arange(years * steps + 1) / steps)
        return -steps * np.diff(logs).reshape(years, steps)


def zero_rates_of(times: Floats, log_discounts: Floats) -> Floats:
    """Annually compounded, over times above 0."""
    return np.expm1(-log_discounts / times)


def check_increasing(times: list[float], field: str) -> None:
    if len(late := np.flatnonzero(np.diff(times) <= 0)):
        place = int(late[0]) + 1
        raise InputError(
            f"{times[place]:.12g} follows {times[place - 1]:.12g}. Give them in rising order, each once.",
            field=(field, place),
        )


def warn_of_percent_curve(context: Context, field: str, rates: ArrayLike) -> None:
    """For the rates of one curve. Near zero, a curve in percent shows by its shape and not by its level."""
    values = np.asarray(rates, dtype=float)
    if not len(values) or warn_of_interest(context, field, values):
        return
    lowest, highest = values.min(), values.max()
    if highest - lowest > _WIDE_SPAN and lowest < highest / 3:
        context.warn(
            "high_rate",
            f"{field} is read as running from {100 * lowest:.4g}% to {100 * highest:.4g}% a year, which is "
            f"very steep. Rates are fractions: if these are in percent, divide them by 100.",
        )


def warn_of_basis_points(context: Context, field: str, value: float, above: float) -> None:
    """For a margin that markets quote in basis points or percent."""
    if abs(value) > above:
        context.warn(
            "high_rate",
            f"{field} is {value:g}, which is read as {1e4 * value:,.10g} basis points. It is a fraction: for "
            f"{value:g}%, give {value / 100:g}, and for {value:g} basis points, {value / 1e4:g}.",
        )


class DiscountCurve(Input):
    """One rate, or zero rates by time. The forward rate is constant between times and after the last."""

    model_config = alternatives(["rate"], ["times", "zero_rates"])

    rate: Annotated[InterestRate | None, MAIN] = None
    """One annual effective rate for all times, as a fraction."""
    times: Annotated[
        Annotated[list[Positive], Field(min_length=1, max_length=MOST_CURVE_POINTS)] | None, MAIN
    ] = None
    """Years from now, in rising order."""
    zero_rates: Annotated[
        Annotated[list[InterestRate], Field(min_length=1, max_length=MOST_CURVE_POINTS)] | None, MAIN
    ] = None
    """The annual effective rate from now to each time, as a fraction."""

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        self.exactly_one("rate", "zero_rates")
        if (times := len(self.times or [])) != (rates := len(self.zero_rates or [])):
            raise InputError(
                f"There are {times:,} times and {rates:,} zero rates. Give one time for each zero rate, or a "
                "rate alone.",
                field="times",
            )
        check_increasing(self.times or [], "times")
        return self

    @property
    def rates(self) -> list[float]:
        return self.zero_rates or [self.rate or 0.0]

    def interpolated(self) -> LogLinear:
        return LogLinear.of_zero_rates(self.times or [1.0], self.rates)

    def warn_if_percent(self, context: Context, field: str = "curve") -> None:
        warn_of_percent_curve(context, field, self.rates)

    def warn_if_short(self, context: Context, horizon: float, field: str = "curve") -> None:
        """`horizon` is the latest time at which the curve is read."""
        if self.times and horizon > self.times[-1] + SAME_DATE:
            forward = np.expm1(self.interpolated().forward_forces[-1])
            context.warn(
                "beyond_curve",
                f"The {field} ends at {self.times[-1]:.6g} years but is needed to {horizon:.6g}, so its last "
                f"forward rate, {forward:.3%}, is extended. Give a longer one to choose the rates there.",
            )


AnyCurve = Annotated[DiscountCurve, OrJob(CURVE)]
