"""The request of a GLM."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cartera.core.errors import InputError
from cartera.core.formula import FormulaText
from cartera.core.references import MAIN
from cartera.core.schema import Name, Probability
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName
from cartera.regression.glm.families import FamilyName
from cartera.regression.glm.links import LinkName
from cartera.regression.glm.negative_binomial import LEAST_THETA, MOST_THETA
from cartera.regression.request import RegressionRequest

_DEFAULT_LINKS: dict[FamilyName, LinkName] = {"binomial": "logit", "gaussian": "identity"}
_LINKS_OF_SHARES = ("logit", "probit", "cloglog", "log", "identity")
_LINKS_OF_AMOUNTS = ("log", "identity", "inverse")


class GlmRequest(RegressionRequest):
    """Policies, claims or rating cells, and the generalised linear model to fit to them."""

    formula: FormulaText
    """The response and its rating factors, as in `claims ~ C(zone) + cut(age, [17, 25, 65, 99])`."""
    family: Annotated[FamilyName, MAIN] = "poisson"
    """The law of the response: `poisson` or `negative_binomial` for counts, `gamma` or `inverse_gaussian` for
    costs, `tweedie` for pure premiums, `binomial` for lapses and shares, or `gaussian`."""
    link: LinkName | None = None
    """Default: `logit` for `binomial`, `identity` for `gaussian`, and otherwise `log`."""
    exposure: Annotated[ColumnName | None, MAIN] = None
    """A column of time at risk, above 0. Its logarithm is an offset, so the link must be log or cloglog."""
    offset: ColumnName | None = None
    """A column that is added to the linear predictor, such as the logarithm of a fixed discount."""
    prior_weights: Annotated[ColumnName | None, MAIN] = None
    """A column above 0 that divides the variance, where the response is an average: the claims behind an
    average cost, the years behind a rate, or the trials behind a share."""
    tweedie_power: Annotated[float, Field(ge=1.001, le=1.999)] | Literal["estimate"] = 1.5
    """The power of the mean in the Tweedie variance. `estimate` finds the likeliest from 1.05 to 1.95."""
    theta: Annotated[float | None, Also("size")] = Field(default=None, ge=LEAST_THETA, le=MOST_THETA)
    """Fixes the negative binomial variance at mean + mean² / theta. Null estimates it."""
    base_levels: dict[Name, bool | int | float | Name] = Field(default={}, max_length=500)
    """By column, the level that the others are compared with. Default: the first."""
    penalty: float = Field(default=0, ge=0, le=1e12)
    """The strength of the elastic net, as glum's `alpha`. With one, there are no errors or tests."""
    l1_ratio: Probability = 0
    """The lasso's share of the penalty: 0 is ridge, and 1 is the lasso."""
    term_tests: bool = True
    """False leaves out the test of each term, which refits the model once for every term."""

    @property
    def link_name(self) -> LinkName:
        return self.link or _DEFAULT_LINKS.get(self.family, "log")

    @property
    def base_level_names(self) -> dict[str, str]:
        """As the levels of a column are written."""
        return {
            column: level if isinstance(level, str) else str(level).lower().removesuffix(".0")
            for column, level in self.base_levels.items()
        }

    @model_validator(mode="after")
    def _check(self) -> Self:
        links = _LINKS_OF_SHARES if self.family == "binomial" else _LINKS_OF_AMOUNTS
        if self.link_name not in links:
            raise InputError(f"For the {self.family} family, choose from: {', '.join(links)}.", field="link")
        if self.exposure is not None and self.link_name not in ("log", "cloglog"):
            raise InputError(
                f"Exposure needs the log or cloglog link, not {self.link_name}. Change the link, or model a "
                "rate with the exposure as `prior_weights`.",
                field="exposure",
            )
        if self.theta is not None and self.family != "negative_binomial":
            raise InputError("Only the negative_binomial family has a theta. Leave it out.", field="theta")
        if self.tweedie_power != 1.5 and self.family != "tweedie":
            raise InputError("Only the tweedie family has a power. Leave it out.", field="tweedie_power")
        return self
