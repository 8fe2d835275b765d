"""The result of `frequency/fit`."""

from typing import Annotated, Any, ClassVar

from cartera.core.context import warn
from cartera.core.display import By, Shown
from cartera.core.errors import InputError, quote, suggest
from cartera.core.schema import Figure, Result, Schema
from cartera.core.synonyms import same_as
from cartera.distributions.counts import AnyCountLaw
from cartera.distributions.law import DISTRIBUTION

_MAX_MEAN_GAP = 0.05


class PearsonTest(Schema):
    """Pearson's chi-square test, on cells pooled by their expected numbers."""

    statistic: Figure
    """Σ (observed − expected)² / expected. Null if policies lie in a cell that expects none."""
    degrees_of_freedom: int
    """Cells less 1 less the free parameters, and at least 0."""
    p_value: Figure
    """The probability of a larger statistic; approximate for a moment fit. Null at 0 degrees of freedom."""
    cell_starts: Annotated[list[int], Shown.KEY]
    """The first count of each cell. The last cell takes the whole tail."""
    observed: Annotated[list[int], By("cell_starts"), Shown.DETAIL]
    """Policies in each cell."""
    expected: Annotated[list[float], By("cell_starts"), Shown.DETAIL]
    """Policies that the law expects in each cell. They add up to all policies."""


class CompoundForm(Schema):
    """A Hofmann law as a Poisson number of clusters, each an extended truncated negative binomial count."""

    cluster_rate: float
    """λ, the mean number of clusters."""
    cluster_size: float
    """r, which is the shape less 1."""
    cluster_scale: float
    """β."""


class ComponentsTried(Schema):
    """The best Poisson mixture with one number of components."""

    components: Annotated[int, Shown.KEY]
    """The number of components."""
    log_likelihood: float
    """Its log-likelihood."""
    aic: float
    """Akaike's criterion."""
    bic: float
    """Schwarz's criterion."""


class FamilyFit(Schema):
    """One family's fit. Parameters and moments are for one unit of exposure."""

    parameters: Annotated[
        dict[str, int | float | list[float] | None], By("Parameter", "Component"), Shown.WORDS
    ]
    """By name. On a boundary, one that is infinite or no longer matters is null."""
    std_errors: Annotated[
        dict[str, float | list[float | None] | None], By("Parameter", "Component"), Shown.WORDS
    ]
    """From the observed information. Null for a moment fit, a fixed value, a value on a boundary and the
    binomial's trials; the other errors then take that value as known."""
    distribution: Annotated[AnyCountLaw, Shown.DETAIL]
    """The fitted law, as any route takes it. On a boundary it is of the limiting family."""
    free_parameters: int
    """q, the number of parameters estimated. A boundary does not lower it."""
    parameter_count: ClassVar = same_as("free_parameters", int)
    log_likelihood: float
    """ℓ, with the factorial terms."""
    aic: float
    """Akaike's criterion, 2q − 2ℓ. Lower is better."""
    bic: float
    """Schwarz's criterion, q·ln(policies) − 2ℓ. Lower is better."""
    converged: bool
    """False if the search stopped short of a maximum."""
    at_boundary: bool
    """A simpler limit of the family fits as well, or a parameter is at the end of its range."""
    mean: Figure
    """Of the fitted number of claims. Null if infinite."""
    variance: Figure
    """Of the fitted number of claims. Null if infinite."""
    skewness: Figure
    """Of the fitted number of claims. Null if it does not exist."""
    expected: Annotated[list[float], By("Claims", first=0, across=True)]
    """Policies that the law expects with exactly 0, 1, 2, … claims, as far as `observed` goes."""
    expected_beyond: float
    """Policies that it expects with more claims than that."""
    pearson: PearsonTest
    """Whether the observed numbers agree with the expected ones."""
    compound_form: CompoundForm | None = None
    """For `hofmann`, unless it has become its limit."""
    components_tried: list[ComponentsTried] | None = None
    """For `poisson_mixture`."""


class FrequencyFit(Result):
    """The fitted laws and their ranking. A reference to this job stands for the best one's distribution."""

    best: Annotated[str, Shown.WORDS]
    """The family with the lowest criterion."""
    ranking: Annotated[list[str], Shown.WORDS]
    """The fitted families, best first. A tie goes to fewer parameters."""
    policies: int
    """The number of policies."""
    exposure: float | None = None
    """Of all policies together."""
    observed_mean: float | None = None
    """All claims over all exposure, to set beside each fit's `mean`. Null if policies lie in an open cell."""
    observed_variance: float | None = None
    """Of the count for one unit of exposure, by the method of moments. Null likewise."""
    observed: Annotated[list[int], By("Claims", first=0)]
    """Policies with 0, 1, 2, … claims."""
    last_is_open: bool
    """The last item of `observed` stands for that many claims or more."""
    fits: Annotated[dict[str, FamilyFit], By("Family"), Shown.WORDS]
    """By family."""
    failed: Annotated[dict[str, str], By("Family"), Shown.WORDS]
    """The families that could not be fitted, each with the reason."""

    def offer(self, kind: str, view: str | None) -> Any:
        if kind != DISTRIBUTION:
            return None
        if view is not None and view not in self.fits:
            raise InputError(f"That job has no fit of {quote(view)}. {suggest(view, self.fits)}")
        if gap := self.describe_mean_gap(view or self.best):
            warn(
                "mean_differs", f"{gap} Every premium and total that rests on this fit shares the difference."
            )
        return self.fits[view or self.best].distribution

    def mean_is_close(self, family: str) -> bool:
        fitted, observed = self.fits[family].mean, self.observed_mean
        return fitted is None or observed is None or abs(fitted / observed - 1) <= _MAX_MEAN_GAP

    def describe_mean_gap(self, family: str) -> str | None:
        """With the remedy. None if the fit's mean is close to the observed one."""
        fitted, observed = self.fits[family].mean, self.observed_mean
        if fitted is None or observed is None or self.mean_is_close(family):
            return None
        close = next(
            (each for each in self.ranking if self.fits[each].mean and self.mean_is_close(each)), None
        )
        return (
            f"The {family} fit has a mean of {fitted:.4g}, which is {abs(fitted / observed - 1):.1%} "
            f"{'above' if fitted > observed else 'below'} the observed {observed:.4g}."
        ) + (f" The best fit whose mean is close is {close}: give that as the `view`." if close else "")
