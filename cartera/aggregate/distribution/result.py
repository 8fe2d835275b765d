"""The result: the law of a year's total claims, gross, ceded and net."""

from typing import Annotated, Any

from cartera.aggregate.distribution.request import Method
from cartera.core.display import By, Shown
from cartera.core.errors import InputError, quote, suggest
from cartera.core.schema import Figure, Result, Schema
from cartera.distributions.law import DISTRIBUTION
from cartera.distributions.losses import Discrete


class Figures(Schema):
    """Of a year's total S. A figure that is infinite or undefined is null."""

    mean: Figure
    """The expected total."""
    variance: Figure
    """Its variance."""
    sd: Figure
    """Its standard deviation."""
    skewness: Figure
    """Its third central moment over the cube of the standard deviation."""
    probability_of_zero: Figure
    """The chance of a year with nothing to pay."""
    value_at_risk: Annotated[list[Figure], By("probabilities")]
    """For each probability p, the least total x with P(S ≤ x) ≥ p."""
    tail_value_at_risk: Annotated[list[Figure], By("probabilities")]
    """For each probability p, the mean of the worst 1 − p of the years."""
    capital: Annotated[list[Figure], By("probabilities")]
    """For each probability, the value at risk less the mean."""
    safety_loading: Annotated[list[Figure], By("probabilities"), Shown.PERCENT]
    """For each probability, the value at risk over the mean, less 1."""
    cdf: Annotated[list[Figure], By("points")]
    """For each point, P(S ≤ point)."""
    survival: Annotated[list[Figure], By("points")]
    """For each point, P(S > point). At premium plus capital it is the chance of ruin within the year."""
    stop_loss: Annotated[list[Figure], By("points")]
    """For each point, E(S − point)+: the pure premium of an unlimited stop loss."""
    premiums: Annotated[list[Figure], By("Principle")]
    """One for each premium principle."""


class GridUsed(Schema):
    """The main grid of the compound sum that a view is read from, before any yearly term."""

    start: float
    """The first amount. The total is all but sure to reach it."""
    step: float
    """The distance between two amounts."""
    size: int
    """The number of amounts."""
    mass_off_grid: float
    """The probability of a total beyond the last amount. Moments, TVaR and stop-loss premiums include it."""
    discretisation_error: float
    """The largest change in a VaR or TVaR from twice the step, relative to the figure or to 10 standard
    deviations if that is less. It is 0 if every claim is a multiple of the step."""


class View(Figures):
    """The claims of one party, without premiums."""

    method: Method
    """How the figures were found."""
    grid: Annotated[GridUsed | None, Shown.DETAIL] = None
    """Null for a simulated view."""
    std_errors: Figures | None = None
    """For a simulated view, the standard error of each figure: 0 if it is exact."""
    distribution: Annotated[Discrete | None, Shown.DETAIL] = None
    """The law, pooled into about 2,000 values with the same mean. Null if it was too large to simulate."""


class ExcessOfLossCost(Schema):
    """The pure premiums of the excess of loss, for the share placed."""

    expected_loss: Figure
    """What it is expected to pay in a year."""
    base_premium: Figure
    """The premium paid in advance that, with the expected reinstatement premiums, meets the expected loss."""
    expected_reinstatement_premium: Figure
    """The expected loss less the base premium."""
    exhaustion_probability: float
    """The chance that the limit and all its reinstatements are used up; 0 if they have no end."""


class StopLossCost(Schema):
    """The pure premium of the stop loss, for the share placed."""

    expected_loss: Figure
    """What it is expected to pay in a year."""
    std_error: Figure = None
    """Of the expected loss, if yearly terms of the excess of loss make it a simulated figure."""


class CdfApproximation(Schema):
    """An approximation to the gross distribution function."""

    cdf: Annotated[list[Figure], By("points")]
    """For each point; null where the approximation is undefined."""


class Approximation(CdfApproximation):
    """An approximation to the gross distribution function and its inverse."""

    value_at_risk: Annotated[list[Figure], By("probabilities")]
    """For each probability; null where the approximation is undefined."""


class Approximations(Schema):
    """Classical formulas, to compare with the gross figures."""

    normal: Approximation
    """From the mean and the variance."""
    normal_power: Approximation
    """The normal law with a quadratic correction for skewness."""
    shifted_gamma: Approximation
    """The gamma law, moved, that has the first three moments. It needs a positive skewness."""
    edgeworth: CdfApproximation
    """The normal law and the first term of Edgeworth's series. It may leave the range from 0 to 1."""
    esscher: CdfApproximation
    """The normal approximation to the law tilted to each point. Above the mean it needs a light tail."""


class DistributionResult(Result):
    """The law of a year's total claims. A reference to it stands for `net` if there is one, else `gross`."""

    expected_claims: Figure
    """The mean number of losses in a year, before the deductible."""
    probabilities: Annotated[list[float], Shown.KEY, Shown.PERCENT]
    """As requested."""
    points: Annotated[list[float], Shown.KEY]
    """As requested."""
    gross: View
    """Before reinsurance."""
    ceded: View | None = None
    """What all the treaties pay together. Null without reinsurance."""
    net: View | None = None
    """What the insurer keeps. Null without reinsurance."""
    excess_of_loss: ExcessOfLossCost | None = None
    """Null without that treaty."""
    stop_loss: StopLossCost | None = None
    """Null without that treaty."""
    approximations: Approximations
    """Of the gross total."""
    seed: int | None = None
    """The seed, if anything was simulated."""

    def views(self) -> dict[str, View]:
        named = {"gross": self.gross, "ceded": self.ceded, "net": self.net}
        return {name: view for name, view in named.items() if view}

    def offer(self, kind: str, view: str | None) -> Any:
        if kind != DISTRIBUTION:
            return None
        views, name = self.views(), view or ("net" if self.net else "gross")
        if name not in views:
            raise InputError(f"That job has no view {quote(name)}. {suggest(name, views)}")
        if views[name].distribution is None:
            raise InputError(f"The {name} total of that job was too large to simulate. Simulate fewer years.")
        if views[name].mean is None:
            raise InputError(
                f"The {name} total of that job has no finite mean, which a list of values cannot stand for. "
                "Run it again with a limit on the claims."
            )
        return views[name].distribution
