"""What a copula fit answers."""

from typing import Annotated, ClassVar

from pydantic import Field

from cartera.core.display import By, Shown
from cartera.core.errors import InputError, quote, suggest
from cartera.core.schema import Result, Schema
from cartera.core.synonyms import same_as
from cartera.solvency.copulas import COPULA, AnyCopula, Copula


class CopulaErrors(Schema):
    """Bootstrap standard errors, named as the copula's parameters. One that it does not have is null."""

    correlation: Annotated[list[list[float]] | None, By("columns", "columns")] = None
    """Of each correlation; 0 on the diagonal."""
    df: float | None = None
    """Of the degrees of freedom."""
    theta: float | None = None
    """Of theta."""


class FittedCopula(Schema):
    """The fit of one family. Matrices are in the order of `columns`."""

    copula: AnyCopula
    """It can be given as it is to a simulation whose risks are named as the `columns`."""
    free_parameters: int
    """How many parameters were estimated."""
    parameter_count: ClassVar = same_as("free_parameters", int)
    log_likelihood: float
    """The sum of the log density at the pseudo-observations. Independence has 0."""
    aic: float
    """Akaike's criterion. Lower is better."""
    bic: float
    """Schwarz's criterion, which charges more for a parameter. Lower is better."""
    converged: bool
    """Whether the search reached a maximum."""
    at_boundary: bool
    """Whether theta or df is at an end of its range."""
    upper_tail_dependence: Annotated[list[list[float]], By("columns", "columns")]
    """By pair: the limiting chance of an extremely large loss in one column, given one in the other."""
    lower_tail_dependence: Annotated[list[list[float]], By("columns", "columns")]
    """The same for extremely small losses."""
    std_errors: CopulaErrors | None
    """Null without a bootstrap: the inverse Hessian takes the ranks as known, and so gives too little."""


class RankedPair(Schema):
    """The pseudo-observations of two columns, for a scatter plot: up to 1,000 rows, evenly spaced."""

    columns: list[str]
    """The two names."""
    first: list[float]
    """Average rank / (observations + 1) in the first column."""
    second: list[float]
    """The same in the second."""


class CopulaFit(Result):
    """Copulas fitted to joint losses, and their ranking."""

    best: Annotated[str, Shown.WORDS]
    """The family with the least AIC."""
    ranking: Annotated[list[str], Shown.WORDS]
    """The fitted families by AIC, best first."""
    columns: list[str]
    """The columns used, in the order of every matrix."""
    observations: int
    """The complete rows."""
    kendall_tau: Annotated[list[list[float]], By("columns", "columns")]
    """Kendall's rank correlation of each pair, allowing for ties (tau-b)."""
    strongest_pair: Annotated[RankedPair, Shown.DETAIL]
    """The two columns whose tau is furthest from 0."""
    fits: Annotated[dict[str, FittedCopula], By("Family"), Shown.WORDS]
    """By family."""
    failed: Annotated[dict[str, str], By("Family"), Shown.WORDS] = Field(default_factory=dict)
    """Why a family that was asked for has no fit."""
    seed: int | None
    """The seed of the bootstrap; null without one."""

    def offer(self, kind: str, view: str | None) -> Copula | None:
        if kind != COPULA:
            return None
        if view is not None and view not in self.fits:
            raise InputError(f"That job has no fit of {quote(view)}. {suggest(view, self.fits)}")
        return self.fits[view or self.best].copula
