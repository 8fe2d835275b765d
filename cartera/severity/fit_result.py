"""The result of `severity/fit`."""

from typing import Annotated, Any, ClassVar

from cartera.core.display import By, Shown
from cartera.core.errors import InputError, quote, suggest
from cartera.core.goodness import GoodnessOfFit
from cartera.core.intervals import QuantileInterval
from cartera.core.schema import Figure, Result, Schema
from cartera.core.synonyms import same_as
from cartera.distributions.law import DISTRIBUTION
from cartera.distributions.losses import AnyLossLaw, Truncated
from cartera.severity.views import ABOVE, BASES, TRUNCATE, split_view, warn_of_ground_up

Curve = list[float | None]


class BandTest(Schema):
    """Pearson's chi-square test, on bands pooled until each expects 5 claims. The last is taken as open."""

    statistic: Figure
    """Σ (observed − expected)² / expected."""
    degrees_of_freedom: int
    """The pooled bands less 1 less the estimated parameters, and at least 0."""
    p_value: float | None
    """The probability of a larger statistic. Null at 0 degrees of freedom."""
    band_starts: Annotated[list[float], Shown.KEY]
    """Where each pooled band starts."""
    observed: Annotated[list[float], By("band_starts")]
    """The claims in each."""
    expected: Annotated[list[float], By("band_starts")]
    """The claims that the law expects in each."""


class GroupedGoodness(Schema):
    """How far the fitted law lies from claims counted in bands."""

    chi_square: BandTest
    """Whether the counts agree with the expected ones."""


class LognormalTest(Schema):
    """The likelihood ratio test of a tilt of 1."""

    statistic: float
    """Twice the gain in log-likelihood over the lognormal law."""
    p_value: float
    """From the chi-square law with one degree of freedom. A small one speaks for the tilt."""


class TailAtThreshold(Schema):
    """A generalised Pareto fit above one threshold."""

    threshold: Annotated[float, Shown.KEY]
    """A quantile of the claims."""
    exceedances: float
    """The claims above it."""
    tail_shape: float | None
    """The fitted shape. Null if too few claims are left."""
    std_error: float | None
    """Its standard error. Null likewise, or on a boundary."""


class SeverityFamilyFit(Schema):
    """One family's fit."""

    parameters: Annotated[dict[str, Any], By("Parameter"), Shown.WORDS]
    """By name, as in `distribution`."""
    std_errors: Annotated[dict[str, Any], By("Parameter"), Shown.WORDS]
    """With the same names, from the observed information. Null for a fixed value, a threshold, the Pareto
    minimum, a fit by moments, and every parameter when one has run to the end of its range."""
    distribution: Annotated[AnyLossLaw, Shown.DETAIL]
    """The fitted law from the ground up. Pair it only with a count of all losses, reported or not."""
    distribution_above_deductible: Annotated[Truncated | None, Shown.DETAIL]
    """The law of a loss that exceeds the deductible, still measured from zero. Pair this one with a count of
    reported claims. Null unless one deductible above 0 applies to all claims."""
    log_likelihood: float
    """ℓ, given that each claim exceeds its deductible. For bands, without the multinomial constant."""
    aic: float
    """Akaike's criterion, 2q − 2ℓ. Lower is better."""
    bic: float
    """Schwarz's criterion, q·ln(claims) − 2ℓ. Lower is better."""
    estimated_parameters: int
    """q. Fixed values and thresholds do not count."""
    parameter_count: ClassVar = same_as("estimated_parameters", int)
    akaike_weight: float | None = None
    """The fit's share of the evidence among those ranked, always by AIC. Null if it is not ranked."""
    converged: bool
    """False if the search stopped short of a maximum."""
    at_boundary: bool
    """A parameter is at the end of its range, or components have merged. A warning says which."""
    goodness_of_fit: GoodnessOfFit | GroupedGoodness
    """Three distances for single claims, or the chi-square test for bands."""
    mean: float | None
    """Of `distribution`. Null if infinite."""
    quantiles: list[QuantileInterval]
    """Of `distribution`, at each of `probabilities`. The intervals are symmetric in the logarithm."""
    lognormal_test: LognormalTest | None = None
    """For `generalized_lognormal`, unless its tilt is fixed."""
    threshold_stability: list[TailAtThreshold] | None = None
    """For `spliced`: the tail's shape above 15 quantiles from 0.7 to 0.99, or the bands that hold them.
    Splice where it levels off."""


class FittedCurves(Schema):
    """A fitted law beside the data, given a loss above the lowest deductible. A tail fitted above a threshold
    carries on from the empirical curves, and is null below it."""

    survival: Annotated[Curve, By("amount")]
    """The probability of exceeding each amount."""
    quantile: Annotated[Curve, By("amount")]
    """The amount that the law expects at each amount's rank."""
    limited_expected_value: Annotated[Curve, By("amount")]
    """The mean loss, capped at each amount."""


class SeverityDiagnostics(Schema):
    """Data for plots, all given a loss above the lowest deductible. Null marks what the data do not show."""

    amount: Annotated[list[float], Shown.KEY]
    """Up to 200 of the claims from the ground up, rising, or the ends of the bands."""
    empirical_survival: Annotated[Curve, By("amount")]
    """The product-limit estimate of exceeding each amount. A claim is at risk from its deductible on."""
    empirical_limited_expected_value: Annotated[Curve, By("amount")]
    """The mean loss, capped at each amount. Claims are spread evenly within a band."""
    mean_excess: Annotated[Curve, By("amount")]
    """The mean excess over each amount, counted up to the largest claim or limit."""
    hill: Annotated[Curve, By("amount")]
    """Hill's estimate of the tail's shape, which is one over the tail index, from the claims above."""
    fitted: Annotated[dict[str, FittedCurves], By("Family"), Shown.WORDS]
    """By family."""


class SeverityFit(Result):
    """The fitted laws and their ranking.

    A reference to this job stands for the best law from the ground up, and a family's name as `view` for that
    family's. With a count of claims reported above a deductible, use the view `above_deductible` or
    `<family>.above_deductible` instead. `ground_up` in its place confirms the other choice.
    """

    best: Annotated[str, Shown.WORDS]
    """The family with the lowest criterion."""
    ranking: Annotated[list[str], Shown.WORDS]
    """Best first. A tail fitted to only some of the claims cannot be compared, and is left out."""
    observations: int | float
    """The number of claims, with their weights."""
    censored: int | float
    """Those that reached their limit."""
    deductible: float | None
    """The deductible of all claims: 0 for none, null if they differ."""
    fits: Annotated[dict[str, SeverityFamilyFit], By("Family"), Shown.WORDS]
    """By family."""
    failed: Annotated[dict[str, str], By("Family"), Shown.WORDS]
    """The families that could not be fitted, each with the reason."""
    diagnostics: Annotated[SeverityDiagnostics, Shown.DETAIL]
    """The data and the fits, ready to plot."""
    seed: int | None = None
    """Of the bootstrap, if there was one."""

    def offer(self, kind: str, view: str | None) -> Any:
        if kind != DISTRIBUTION:
            return None
        views = [*self.fits, *BASES, *(f"{family}.{basis}" for basis in BASES for family in self.fits)]
        if view is not None and view not in views:
            raise InputError(f"That job has no view {quote(view)}. {suggest(view, views)}")
        family, basis = split_view(view)
        fit = self.fits[family or self.best]
        if not basis and self.deductible != 0:
            warn_of_ground_up(fit.distribution, self.deductible, family and f"{family}.")
        if basis != ABOVE or self.deductible == 0:
            return fit.distribution
        if fit.distribution_above_deductible is None:
            raise InputError(
                f"The {family or self.best} fit has no one law above a deductible, as when the claims' "
                f"deductibles differ: {TRUNCATE}."
            )
        return fit.distribution_above_deductible

    def preferred_view(self, kind: str) -> str | None:
        return ABOVE if kind == DISTRIBUTION and self.deductible else None
