"""The copulas that a request can name, with their parameters and tail dependence. Nothing here samples.

A request should declare ``copula: Annotated[AnyCopula, OrJob(COPULA)]``, so that it also takes
``{"job": id}`` for a copula fit. Once it knows the number of risks it calls, under ``blame("copula")``,
`Copula.check_risks`, `Copula.matched_to` and, for a Gaussian or t copula, `EllipticalCopula.settled`.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator
from scipy import special
from scipy.optimize import brentq

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import InputError, blame, listed, quote, suggest
from cartera.core.references import Hint
from cartera.core.schema import Input, Name
from cartera.core.spelling import find_name
from cartera.solvency.correlation import Correlation, Settled, as_matrix, check_entries, check_size, settle

COPULA = "copula"
"""What a field that takes a copula asks of a referenced job."""

MAX_RISKS = 200
MAX_TAU = 0.999
MAX_THETA = 5_000.0
"""Above the theta of `MAX_TAU` in every family. Past it, the comonotone copula is as good."""
MIN_THETA = 1e-6
"""Clayton's and Frank's copulas tend to independence at 0, where their formulas divide by theta."""


def _checked(given: Correlation) -> Correlation:
    check_entries(given)
    return given


_Row = Annotated[list[float], Field(max_length=MAX_RISKS)]
_Matrix = Annotated[list[_Row], Field(max_length=MAX_RISKS), Hint("x-labels", "names")]
GivenCorrelation = Annotated[float | _Matrix, AfterValidator(_checked)]
DegreesOfFreedom = Annotated[float, Field(ge=0.5, le=1e6)]
RowNames = Annotated[list[Name], Field(max_length=MAX_RISKS)]


def check_row_names(names: Sequence[str] | None, correlation: object) -> None:
    if names is not None and not (
        isinstance(correlation, list) and len(correlation) == len(set(names)) == len(names)
    ):
        raise InputError(
            "Give one name for each row of a matrix, all different, or leave this out.", field="names"
        )


class TailDependence(NamedTuple):
    """By pair: the limit of the chance that one risk is beyond a far quantile, given that the other is."""

    lower: Floats
    upper: Floats


class Copula(Input):
    """How risks move together, apart from their own laws."""

    family: str

    def check_risks(self, risks: int) -> None:
        """Refuse a copula that cannot join this many risks."""

    def matched_to(self, risks: Sequence[str], context: Context) -> Self:
        """The same copula, with its parameters in the order of these risks."""
        return self

    def tail_dependence(self, risks: int) -> TailDependence:
        return TailDependence(np.eye(risks), np.eye(risks))


class IndependenceCopula(Copula):
    """No risk tells anything of another."""

    family: Literal["independence"] = "independence"
    """The name of the copula."""


class ComonotoneCopula(Copula):
    """All risks are at the same quantile in every scenario: no diversification."""

    family: Literal["comonotone"] = "comonotone"
    """The name of the copula."""

    def tail_dependence(self, risks: int) -> TailDependence:
        return TailDependence(np.ones((risks, risks)), np.ones((risks, risks)))


class EllipticalCopula(Copula):
    correlation: GivenCorrelation
    """A matrix in the order of the risks, or one number for all pairs. It is the copula's parameter, not the
    Pearson correlation of the losses: a pair with Kendall's tau τ has sin(πτ/2)."""
    names: RowNames | None = None
    """The risk of each row of the matrix, if they are in another order. A fit gives its columns here."""

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        check_row_names(self.names, self.correlation)
        return self

    def matched_to(self, risks: Sequence[str], context: Context) -> Self:
        if self.names is None:
            return self
        self.check_risks(len(risks))
        rows = [find_name(risk, self.names) for risk in risks]
        if not any(rows):
            pairs = [f"{quote(row)} as {quote(risk)}" for row, risk in zip(self.names, risks, strict=True)]
            context.warn(
                "matched_by_position", f"No risk has a name that the copula has, so it takes {listed(pairs)}."
            )
            return self
        if unknown := [
            risk for risk, row in zip(risks, rows, strict=True) if row is None or rows.count(row) > 1
        ]:
            raise InputError(
                f"The copula has no row for the risk {quote(unknown[0])}. {suggest(unknown[0], self.names)}",
                field="names",
            )
        order = [self.names.index(row) for row in rows if row]
        matrix = as_matrix(self.correlation, len(risks))[np.ix_(order, order)]
        return self.model_copy(update={"correlation": matrix.tolist(), "names": list(risks)})

    def check_risks(self, risks: int) -> None:
        with blame("correlation"):
            check_size(self.correlation, risks)

    def settled(self, risks: int, *, repair: bool, checkpoint: Callable[[], None] = lambda: None) -> Settled:
        """The matrix to use, and how far a repair moved it."""
        with blame("correlation"):
            return settle(as_matrix(self.correlation, risks), repair=repair, checkpoint=checkpoint)


class GaussianCopula(EllipticalCopula):
    """The dependence of a multivariate normal law. Its extreme losses come one at a time."""

    family: Literal["gaussian"] = "gaussian"
    """The name of the copula."""

    def tail_dependence(self, risks: int) -> TailDependence:
        perfect = (as_matrix(self.correlation, risks) == 1).astype(float)
        return TailDependence(perfect, perfect)


class StudentTCopula(EllipticalCopula):
    """The dependence of a multivariate t law. Extremes come together, even at a correlation of 0."""

    family: Literal["student_t"] = "student_t"
    """The name of the copula."""
    df: DegreesOfFreedom
    """Degrees of freedom. The fewer, the more often extremes coincide; many give the Gaussian copula."""

    def tail_dependence(self, risks: int) -> TailDependence:
        rho = as_matrix(self.correlation, risks)
        # 2 T(−√((ν+1)(1−ρ)/(1+ρ))) with ν+1 degrees of freedom, in a form that holds at ρ = −1 too.
        both = special.betainc((self.df + 1) / 2, 0.5, (1 + rho) / 2)
        return TailDependence(both, both)


class ArchimedeanCopula(Copula):
    theta: float | None = Field(default=None, ge=-MAX_THETA, le=MAX_THETA)
    """The strength of the dependence, the same for every pair. Give this or `kendall_tau`."""
    kendall_tau: float | None = Field(default=None, ge=-MAX_TAU, le=MAX_TAU)
    """Kendall's rank correlation of every pair, from which theta follows."""
    survival: bool = False
    """True turns the copula over (1 − U for U), so that its lower tail becomes that of the large losses."""

    least_theta: ClassVar[float] = MIN_THETA
    """The one at which the risks are independent, or as good as."""

    @model_validator(mode="after")
    def _check_strength(self) -> Self:
        self.exactly_one("theta", "kendall_tau")
        if not self._allows(self.parameter):
            field, least = "theta", self.least_theta
            if self.theta is None:
                field, least = "kendall_tau", self.tau_of(least)
            raise InputError(
                f"A {self.family} copula needs a {field} of at least {least:.3g}; got "
                f"{getattr(self, field):g}. For no dependence use the independence copula; for negative "
                "dependence a gaussian one, or frank with two risks.",
                field=field,
            )
        return self

    def _allows(self, theta: float) -> bool:
        return theta >= self.least_theta

    @property
    def parameter(self) -> float:
        """Theta, whether it was given itself or by Kendall's tau."""
        return self.theta if self.theta is not None else self.theta_of(self.kendall_tau or 0.0)

    @staticmethod
    @abstractmethod
    def tau_of(theta: float) -> float: ...

    @staticmethod
    @abstractmethod
    def theta_of(tau: float) -> float: ...

    def _tails(self) -> tuple[float, float]:
        """The lower and the upper tail dependence, before `survival`."""
        return 0.0, 0.0

    def tail_dependence(self, risks: int) -> TailDependence:
        lower, upper = (as_matrix(tail, risks) for tail in self._tails())
        return TailDependence(upper, lower) if self.survival else TailDependence(lower, upper)


class ClaytonCopula(ArchimedeanCopula):
    """Theta above 0. Small losses come together; large ones do only with `survival`."""

    family: Literal["clayton"] = "clayton"
    """The name of the copula."""

    @staticmethod
    def tau_of(theta: float) -> float:
        return theta / (theta + 2)

    @staticmethod
    def theta_of(tau: float) -> float:
        return 2 * tau / (1 - tau)

    def _tails(self) -> tuple[float, float]:
        return 2 ** (-1 / self.parameter), 0.0


class GumbelCopula(ArchimedeanCopula):
    """Theta of at least 1, which is independence. Large losses come together."""

    family: Literal["gumbel"] = "gumbel"
    """The name of the copula."""

    least_theta: ClassVar[float] = 1.0

    @staticmethod
    def tau_of(theta: float) -> float:
        return 1 - 1 / theta

    @staticmethod
    def theta_of(tau: float) -> float:
        return 1 / (1 - tau)

    def _tails(self) -> tuple[float, float]:
        return 0.0, 2 - 2 ** (1 / self.parameter)


class FrankCopula(ArchimedeanCopula):
    """Theta above 0 or, for two risks, below. Neither tail has dependence."""

    family: Literal["frank"] = "frank"
    """The name of the copula."""

    def _allows(self, theta: float) -> bool:
        return abs(theta) >= self.least_theta

    def check_risks(self, risks: int) -> None:
        if self.parameter < 0 and risks != 2:
            raise InputError(
                f"A frank copula with negative dependence exists for two risks only, and there are {risks}. "
                "Use a gaussian or student_t copula.",
                field="kendall_tau" if self.theta is None else "theta",
            )

    @staticmethod
    def tau_of(theta: float) -> float:
        size = abs(theta)
        if size < 0.2:  # The closed form cancels.
            return theta * (1 / 9 - size**2 / 900 + size**4 / 52_920 - size**6 / 2_721_600)
        rest = -math.expm1(-size)
        debye = (math.pi**2 / 6 - float(special.spence(rest))) / size + math.log(rest)
        return math.copysign(1 - 4 * (1 - debye) / size, theta)

    @staticmethod
    def theta_of(tau: float) -> float:
        size = abs(tau)
        if size < 1e-9:
            return 9 * tau
        root = brentq(lambda theta: FrankCopula.tau_of(theta) - size, 8 * size, 5 / (1 - size), xtol=1e-24)
        return math.copysign(root, tau)


AnyCopula = Annotated[
    GaussianCopula
    | StudentTCopula
    | ClaytonCopula
    | GumbelCopula
    | FrankCopula
    | IndependenceCopula
    | ComonotoneCopula,
    Field(discriminator="family"),
]
