"""The request of `regression/skewed-logit`, and the limits on its size."""

from typing import Annotated, Literal

from pydantic import Field, field_validator
from pydantic.json_schema import SkipJsonSchema

from cartera.core.errors import InputError, LimitError
from cartera.core.formula import FormulaText, parse_formula
from cartera.core.limits import SCENARIOS
from cartera.core.references import MAIN
from cartera.core.schema import Name
from cartera.core.simulation import Seed, Seeded
from cartera.regression.request import CovarianceKind, RegressionRequest
from cartera.regression.skewed_logit.chains import MOST_CHAINS
from cartera.regression.skewed_logit.link import MOST_SKEW
from cartera.regression.skewed_logit.posterior import SKEW_CUT

MOST_COEFFICIENTS = 200
MOST_OBSERVATIONS = 1e9
MOST_CELLS = 10_000_000
MOST_DRAWN_VALUES = 4_000_000
MOST_EVALUATIONS = 5e9

Link = Literal["skewed", "logit"]


class SkewedLogitRequest(RegressionRequest, Seeded):
    """A yes-or-no response, its explanatory terms, the priors, and how long to sample."""

    formula: FormulaText
    """As in `lapsed ~ C(zone) + log(premium)`. The response is 0 or 1, and the intercept must stay."""
    link: Annotated[Link, MAIN] = "skewed"
    """`skewed` fits both links and compares them. `logit` fits the symmetric one alone."""
    prior_scale: float = Field(default=2.5, ge=0.001, le=100)
    """The standard deviation of each slope's normal prior, for one standard deviation of its term."""
    skew_prior_scale: float = Field(default=3.0, ge=1e-6, le=MOST_SKEW / SKEW_CUT)
    """The scale of the skew's normal prior, which is centred on 0 and cut at 4 scales."""
    simulations: Annotated[int, SCENARIOS] = Field(default=8000, ge=1000, le=200_000, validate_default=True)
    """How many draws to keep over all chains. It is rounded up to a multiple of `chains`."""
    chains: int = Field(default=4, ge=2, le=MOST_CHAINS)
    """How many independent Markov chains to run."""
    seed: Seed = 0
    """The same seed gives the same figures, on any number of workers. Null draws a new one."""
    return_draws: bool = False
    """Whether the result lists every draw."""
    covariance: SkipJsonSchema[CovarianceKind] = "hessian"
    """Not taken: the intervals come from the posterior."""
    cluster: SkipJsonSchema[Name | None] = None
    """Not taken: the rows are independent."""

    @field_validator("formula")
    @classmethod
    def _has_intercept(cls, formula: str) -> str:
        if () not in parse_formula(formula).terms:
            raise InputError("The model needs its intercept. Remove the 0 or the - 1 from the formula.")
        return formula

    @field_validator("covariance", "cluster")
    @classmethod
    def _refuse_sandwich(cls, given: str | None) -> str | None:
        if given not in (None, "hessian"):
            raise InputError("A posterior has no robust or clustered errors. Leave it out, or use the GLM.")
        return given

    def check_size(self, rows: int, coefficients: int, observations: float) -> None:
        """`rows` counts the distinct ones."""
        fewer_rows = "Band or round the continuous columns, so that more rows are equal."
        limits = [
            ("coefficients", coefficients, MOST_COEFFICIENTS, "formula", "Use fewer terms, or merge levels."),
            ("observations", observations, MOST_OBSERVATIONS, "weights", "Give counts of rows as weights."),
            ("distinct rows times coefficients", rows * coefficients, MOST_CELLS, "data", fewer_rows),
            (
                "draws times coefficients",
                self.simulations * coefficients,
                MOST_DRAWN_VALUES,
                "simulations",
                "Draw fewer.",
            ),
            (
                "distinct rows times draws",
                rows * self.simulations,
                MOST_EVALUATIONS,
                "simulations",
                f"Draw fewer. {fewer_rows}",
            ),
        ]
        for what, size, most, field, remedy in limits:
            if size > most:
                raise LimitError(
                    f"The limit on {what} is {most:,.0f}; this is {size:,.0f}. {remedy}", field=field
                )
