"""What a study of insurers' profiles answers."""

from typing import Annotated, ClassVar, Literal

from cartera.core.display import By, Shown
from cartera.core.schema import Figure, Result, Schema
from cartera.core.synonyms import same_as

CentreLabel = Literal["very_low", "low", "neutral", "high", "very_high"]


class SphericityTest(Schema):
    """Bartlett's test that the ratios are uncorrelated."""

    statistic: float
    """Chi-square."""
    df: int
    """The pairs of ratios."""
    degrees_of_freedom: ClassVar = same_as("df", int)
    p_value: float
    """A small value says that there is correlation for factors to summarise."""


class GroupCountTrial(Schema):
    """The best partition found for one number of groups."""

    groups: Annotated[int, Shown.KEY]
    """The number of groups."""
    within_ss: float
    """The sum of the squared distances from the insurers to their centres."""
    hartigan: Figure
    """What one more group would gain. It grows with the number of insurers."""
    silhouette: float
    """From -1 to 1: how much nearer insurers lie to their own group than to the next. Under 0.25 is weak."""


class PeerGroup(Schema):
    """Insurers with like scores."""

    group: Annotated[int, Shown.KEY]
    """Its number, from 1 for the largest."""
    size: int
    """How many insurers it has."""
    stability: float | None
    """Its mean Jaccard overlap with the likest group of a resample, from 0 to 1. Null without `bootstrap`."""
    stability_std_error: float | None
    """The simulation error of the stability."""
    centre: Annotated[list[float], By("Factor", across=True)]
    """The mean scores, in standard deviations of the market."""
    labels: Annotated[list[CentreLabel], By("Factor", across=True), Shown.WORDS]
    """The centre in words, with steps at ±0.5 and ±1. They tell the side of a factor, not good or bad."""
    ratio_medians: Annotated[dict[str, float], By("Ratio", across=True)]
    """The median of each ratio, before any clipping."""


class PlacedInsurer(Schema):
    """One insurer, and where it lies among its peers."""

    row: Annotated[int, Shown.KEY, Shown.PLAIN]
    """Its row in the table, from 1."""
    name: str | None
    """From `name_column`."""
    group: int
    """The number of its group."""
    distance: float
    """From its scores to the centre of that group. A large one marks an insurer unlike its peers."""
    scores: Annotated[list[float], By("Factor", across=True)]
    """In standard deviations of the market."""


class FactorAnova(Schema):
    """How far one factor sets the groups apart."""

    between_mean_square: float
    """On one degree of freedom fewer than there are groups."""
    within_mean_square: float
    """On as many degrees of freedom as insurers less groups."""
    f: Figure
    """Their ratio."""


class GroupComparison(Schema):
    """Pearson's test that a column is independent of the groups."""

    chi_square: float
    """Without a continuity correction."""
    df: int
    """(levels - 1) × (groups - 1)."""
    degrees_of_freedom: ClassVar = same_as("df", int)
    p_value: float | None
    """A small value says that the column goes with the profile. Null if it has only one level."""
    cramers_v: float | None
    """The strength of the tie, from 0 to 1."""
    counts: Annotated[dict[str, list[int]], By("Level", "Group", across=True)]
    """The insurers of each level, by group."""


class InsurerProfiles(Result):
    """The factors behind insurers' ratios, and the peer groups on those factors."""

    observations: int
    """The insurers used."""
    dropped_rows: int
    """How many rows were left out for a missing ratio or a zero denominator."""
    rows_dropped: ClassVar = same_as("dropped_rows", int)
    factor_count: int
    """The factors kept."""
    variance_explained: Annotated[float, Shown.PERCENT]
    """The share of the standardised ratios' variance that they hold together."""
    group_count: int
    """The number of groups."""
    determinant: float
    """Of the ratios' correlation matrix."""
    kmo: Figure
    """Kaiser, Meyer and Olkin's measure of how well the ratios suit factors. Under 0.5 is poor. Null if the
    correlation matrix is singular."""
    seed: Annotated[int | None, Shown.PLAIN]
    """That of the restarts and the bootstrap. Null without either."""
    groups: list[PeerGroup]
    """The peer groups, largest first."""
    loadings: Annotated[dict[str, list[float]], By("Ratio", "Factor", across=True)]
    """The correlation of each ratio with each factor."""
    communalities: Annotated[dict[str, float], By("Ratio"), Shown.PERCENT]
    """The share of each ratio's variance that the factors hold."""
    kmo_by_ratio: Annotated[dict[str, Figure] | None, By("Ratio")]
    """The same measure for each ratio. Null if the correlation matrix is singular."""
    factor_variances: Annotated[list[float], By("Factor")]
    """Each factor's sum of squared loadings, after rotation."""
    eigenvalues: Annotated[list[float], By("Component"), Shown.DETAIL]
    """All those of the correlation matrix, largest first."""
    bartlett: SphericityTest | None
    """Null if the correlation matrix is singular."""
    selection: list[GroupCountTrial]
    """Each number of groups that was tried."""
    anova: Annotated[list[FactorAnova], By("Factor")]
    """There is no p-value, because the groups were built to differ on these scores."""
    comparisons: Annotated[dict[str, GroupComparison], By("Column")]
    """Whether each column of `compare` goes with the groups."""
    insurers: Annotated[list[PlacedInsurer], Shown.DETAIL]
    """The rows that were kept, in their order."""
    new_insurers: list[PlacedInsurer]
    """The rows of `new_data`, each in the group with the nearest centre."""
