"""The request and the result of `distributions/evaluate`."""

from typing import Annotated

from pydantic import Field

from cartera.core.display import By, Shown
from cartera.core.references import MAIN, OrJob
from cartera.core.schema import Input, Result, Schema
from cartera.distributions.law import DISTRIBUTION
from cartera.distributions.losses import AnyLossLaw
from cartera.distributions.losses.limits import MOST_AMOUNT, Amount, Threshold

MOST_ITEMS = 10_000

_Limit = Annotated[float, Field(gt=0, ge=1e-60, le=MOST_AMOUNT)]
_Probability = Annotated[float, Field(gt=0, ge=1e-300, lt=1)]
_Figures = list[float | None]


class Layer(Input):
    """Cover that pays min((X − attachment)+, limit) on a loss X."""

    attachment: Threshold
    """The part of the loss below the layer."""
    limit: _Limit | None = None
    """The width of the layer, which is its largest payment. Null: unlimited."""


class EvaluateRequest(Input):
    """A law of amounts, and what to read off it."""

    distribution: Annotated[AnyLossLaw, OrJob(DISTRIBUTION)]
    """The law of the amount X, or the job of a severity fit or of an aggregate loss."""
    points: Annotated[list[Amount], Field(max_length=MOST_ITEMS), MAIN] = Field(default=[])
    """Amounts at which to read the law: limits, deductibles or retentions."""
    probabilities: Annotated[list[_Probability], Field(max_length=MOST_ITEMS), MAIN] = Field(default=[])
    """Levels of the quantiles and risk measures, such as 0.995."""
    layers: Annotated[list[Layer], Field(max_length=MOST_ITEMS), MAIN] = Field(default=[])
    """Layers to price, each on one loss."""
    base_limit: _Limit | None = None
    """The limit whose increased limit factor is 1."""
    inflation: Annotated[float, Field(gt=-1, le=1e6)] = 0.0
    """Every figure is of (1 + inflation)·X. Points, layers and the base limit stay as they are given."""


class MomentFigures(Schema):
    """The moments of the amount. One that does not exist is null."""

    mean: float | None
    """The expected amount."""
    variance: float | None
    """The mean square of the deviation from the mean."""
    sd: float | None
    """The standard deviation."""
    skewness: float | None
    """The third central moment over sd³."""
    excess_kurtosis: float | None
    """The fourth central moment over sd⁴, less the normal law's 3."""
    raw: Annotated[_Figures, By("Order")]
    """E X, E X², E X³ and E X⁴."""
    finite_orders: int
    """How many of these four exist."""


class LayerPrice(Schema):
    """What a layer pays on one loss."""

    attachment: float
    """As requested."""
    limit: float | None
    """As requested. Null: unlimited."""
    expected_loss: float | None
    """The mean payment on a loss of any size. Multiply it by the expected number of losses."""
    sd: float | None
    """The standard deviation of that payment."""
    attachment_probability: float
    """P(X > attachment): the chance that a loss reaches the layer."""
    exhaustion_probability: float
    """P(X ≥ attachment + limit): the chance that it uses the layer up. It is 0 for an unlimited layer."""
    expected_payment: float | None
    """The mean payment on a loss that reaches the layer."""
    loss_on_line: Annotated[float | None, Shown.PERCENT]
    """The expected loss over the limit. Null for an unlimited layer."""


class Curve(Schema):
    """The law at up to 160 of its quantiles, from 0.1% to 99.99%, for plots."""

    amount: list[float]
    """The quantiles, in rising order."""
    density: _Figures
    """The density at each; for a discrete law, the probability of that amount."""
    survival: list[float]
    """P(X > amount)."""
    mean_excess: _Figures
    """E(X − amount | X > amount)."""
    limited_expected_value: _Figures
    """E min(X, amount)."""
    increased_limit_factor: _Figures | None
    """The limited expected value over that at `base_limit`. Null without a base limit."""


class Evaluation(Result):
    """Figures of a law of amounts. A null in a list is infinite or undefined, and a warning says which."""

    is_discrete: bool
    """Whether the law takes listed values only."""
    points: Annotated[list[float], Shown.KEY]
    """The amounts x, as requested. The lists up to `increased_limit_factor` are aligned with them."""
    density: Annotated[_Figures, By("points")]
    """The density at x; for a discrete law, P(X = x)."""
    cdf: Annotated[list[float], By("points")]
    """P(X ≤ x)."""
    survival: Annotated[list[float], By("points")]
    """P(X > x)."""
    hazard: Annotated[_Figures, By("points")]
    """The density over the survival function; for a discrete law, P(X = x)/P(X ≥ x)."""
    limited_expected_value: Annotated[_Figures, By("points")]
    """E min(X, x): the mean payment under a limit of x."""
    stop_loss: Annotated[_Figures, By("points")]
    """E (X − x)+: the mean payment per loss above a deductible of x."""
    mean_excess: Annotated[_Figures, By("points")]
    """E(X − x | X > x): the mean of those payments that are not 0."""
    loss_elimination_ratio: Annotated[_Figures, By("points"), Shown.PERCENT]
    """The limited expected value over the mean: the share of the cost that a deductible of x removes."""
    increased_limit_factor: Annotated[_Figures | None, By("points")]
    """The limited expected value over that at `base_limit`. Null without a base limit."""
    probabilities: Annotated[list[float], Shown.KEY, Shown.PERCENT]
    """The levels p, as requested. The next three lists are aligned with them."""
    quantile: Annotated[_Figures, By("probabilities")]
    """The least x with P(X ≤ x) ≥ p."""
    value_at_risk: Annotated[_Figures, By("probabilities")]
    """The same figures as `quantile`."""
    tail_value_at_risk: Annotated[_Figures, By("probabilities")]
    """VaR + E(X − VaR)+/(1 − p): the mean of the worst 1 − p of the outcomes."""
    moments: MomentFigures
    """Mean, spread and shape."""
    layers: list[LayerPrice]
    """The price of each requested layer."""
    curve: Annotated[Curve, Shown.DETAIL]
    """The data of the charts."""
