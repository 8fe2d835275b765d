"""The result of a trial of deterrents to padding."""

from typing import Annotated, ClassVar

from cartera.core.display import By, Shown
from cartera.core.schema import Figure, Result, Schema
from cartera.core.synonyms import same_as


class TrialGroup(Schema):
    """One measure in one group, with one value for each participant."""

    participants: int
    """How many count: for the measures of fraud, those who had room to pad."""
    mean: float
    """The mean over participants."""
    std_dev: float
    """The standard deviation, with divisor n - 1."""
    sd: ClassVar = same_as("std_dev", float)
    median: float | None = None
    """The middle value. Null with summaries."""
    minimum: float | None = None
    """The least value. Null with summaries."""
    maximum: float | None = None
    """The greatest value. Null with summaries."""


class TrialAnova(Schema):
    """The one-way analysis of variance, which takes the groups' variances to be equal."""

    statistic: Figure
    """F: the variance between the groups over that within them."""
    p_value: Figure
    """The chance of so large an F if all groups have one mean."""


class TrialDominance(Schema):
    """The largest gaps between two distribution functions. If only one is 0, one group dominates."""

    higher: float
    """By how much the group's lies below the control's at most: a sign of higher values."""
    lower: float
    """By how much it lies above at most: a sign of lower values."""


class TrialComparison(Schema):
    """A group against the control. Every test is two-sided, and only the permutation test heeds clusters."""

    difference: float
    """The group's mean less the control's."""
    relative_difference: Annotated[Figure, Shown.PERCENT]
    """The difference over the control's mean."""
    std_error: Annotated[float, Shown.DETAIL]
    """The standard error of the difference, with each group's own variance."""
    degrees_of_freedom: Annotated[Figure, Shown.DETAIL] = None
    """Satterthwaite's, unrounded."""
    lower: Figure = None
    """The lower end of Welch's interval for the difference."""
    upper: Figure = None
    """Its upper end."""
    p_value: Figure = None
    """Of Welch's t test."""
    adjusted_p_value: Figure = None
    """That p-value after Holm's adjustment for the comparisons of this measure."""
    effect_size: Figure = None
    """Cohen's d: the difference over the pooled standard deviation."""
    participants_needed: int | None = None
    """How many independent participants who count each group needs, to detect this difference."""
    rank_p_value: Figure = None
    """Of the Mann-Whitney test, by the normal approximation with corrections for ties and continuity."""
    dominance: TrialDominance | None = None
    """The largest gaps between the two distribution functions. Null with summaries."""
    fisher_p_value: Figure = None
    """Of Fisher's exact test, for `ever_fraud` only."""
    permutation_p_value: Figure = None
    """The share of the ways to assign whole clusters to the two groups that part their means as much."""
    permutation_std_error: Annotated[Figure, Shown.DETAIL] = None
    """The simulation error of the permutation p-value: 0 if every assignment was counted."""


class TrialDistribution(Schema):
    """Points of an empirical distribution function, thinned if there are many."""

    values: Annotated[list[float], Shown.KEY]
    """Values that participants have, in rising order."""
    shares: Annotated[list[float], By("values"), Shown.PERCENT]
    """The share of the group at or below the value."""


class TrialMeasure(Schema):
    """One measure across the groups."""

    groups: dict[str, TrialGroup]
    """The figures of each group, the control first."""
    comparisons: Annotated[dict[str, TrialComparison], By("Group")]
    """Each other group against the control."""
    anova: TrialAnova
    """The test that all groups have one mean."""
    distributions: Annotated[dict[str, TrialDistribution] | None, By("Group"), Shown.DETAIL] = None
    """Each group's distribution function. Null with summaries."""


class FraudExperimentResult(Result):
    measures: Annotated[dict[str, TrialMeasure], Shown.WORDS]
    """By measure. Each participant gives one value to a measure, whatever the number of rounds."""
    control: str
    """The group with which the others are compared."""
    seed: int | None
    """The seed of the permutation tests. Null if nothing was drawn."""
