"""Say why each null of an evaluation is null."""

from cartera.core.context import Context
from cartera.core.errors import listed
from cartera.distributions.losses import LossLaw
from cartera.evaluation.readings import LEAST_LOG_SURVIVAL
from cartera.evaluation.schema import Evaluation

_LISTS = (
    "density",
    "hazard",
    "limited_expected_value",
    "stop_loss",
    "mean_excess",
    "loss_elimination_ratio",
    "increased_limit_factor",
    "quantile",
    "value_at_risk",
    "tail_value_at_risk",
)
_NO_LOSS = f"no loss exceeds the amount, or the chance of one is below exp({LEAST_LOG_SURVIVAL:,.0f})"
_CAUSES = {
    "density": "the density is infinite at that amount",
    "hazard": f"the density is infinite there, or {_NO_LOSS}",
    "mean_excess": _NO_LOSS,
    "layers.expected_payment": _NO_LOSS,
    "loss_elimination_ratio": "the mean is not a positive number",
    "increased_limit_factor": "the limited expected value at the base limit is not a positive number",
}
_SHAPES = ("moments.skewness", "moments.excess_kurtosis")


def explain_nulls(result: Evaluation, law: LossLaw, context: Context) -> None:
    nulls, lacking = _null_figures(result), _lacking_a_moment(law)
    if infinite := [name for name in nulls if name in lacking]:
        context.warn(
            "infinite_moment",
            f"The tail is so heavy that moments of order {law.tail_index:g} and above do not exist. "
            f"So there are nulls in {listed(infinite, 20)}. A limited layer always has a price.",
        )
    causes = _CAUSES | (dict.fromkeys(_SHAPES, "the amount never varies") if result.moments.sd == 0 else {})
    by_cause: dict[str, list[str]] = {}
    for name in nulls:
        if name not in lacking:
            cause = causes.get(name, "the figure is finite, but too large to compute")
            by_cause.setdefault(cause, []).append(name)
    for cause, names in by_cause.items():
        context.warn("undefined_figure", f"There are nulls in {listed(names, 20)}: {cause}.")


def _null_figures(result: Evaluation) -> list[str]:
    moments = result.moments
    return [
        *(name for name in _LISTS if None in (getattr(result, name) or ())),
        *(f"moments.{name}" for name, value in moments if value is None),
        *(f"moments.raw.{index}" for index, value in enumerate(moments.raw) if value is None),
        *(
            f"layers.{name}"
            for name in ("expected_loss", "sd", "expected_payment")
            if any(getattr(layer, name) is None for layer in result.layers)
        ),
    ]


def _lacking_a_moment(law: LossLaw) -> set[str]:
    """The figures that need a moment which the law lacks: of its gains, of its losses, or of either."""
    gains, losses = law.tail_indices
    either = law.tail_index
    needs = [
        (gains, 1, ["limited_expected_value", "increased_limit_factor"]),
        (losses, 1, ["stop_loss", "mean_excess", "tail_value_at_risk"]),
        (losses, 1, ["layers.expected_loss", "layers.expected_payment"]),
        (losses, 2, ["layers.sd"]),
        (either, 1, ["moments.mean", "moments.raw.0", "loss_elimination_ratio"]),
        (either, 2, ["moments.variance", "moments.sd", "moments.raw.1"]),
        (either, 3, ["moments.skewness", "moments.raw.2"]),
        (either, 4, ["moments.excess_kurtosis", "moments.raw.3"]),
    ]
    return {name for index, order, names in needs if order >= index for name in names}
