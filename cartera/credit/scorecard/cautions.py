"""What a reader must know before trusting a scorecard, and the refusal of one without variables."""

from collections.abc import Iterable

from cartera.core.context import Context
from cartera.core.errors import InputError, listed, quote
from cartera.credit.scorecard.learning import LearntCard
from cartera.credit.scorecard.request import ScorecardRequest
from cartera.credit.scorecard.result import ScorecardVariable
from cartera.credit.scorecard.selection import wrong_signs

_LEAKING_INFORMATION, _HIGH_INFLATION, _UNSTABLE, _BADS_A_VARIABLE = 1, 5, 0.25, 10


def no_variable_left(card: LearntCard) -> InputError:
    fates = [f"{quote(name)} ({card.reasons[name].replace('_', ' ')})" for name in card.coded]
    remedy = "Add predictors, or loosen min_information_value, min_bin_share or entry_p_value."
    if "separation" in card.reasons.values():
        remedy = (
            "Under separation no two bins can each hold both classes. If that variable is known before the "
            "outcome, give its cuts; if not, add other predictors."
        )
    return InputError(f"No variable is left: {listed(fates)}. {remedy}", field="formula")


def _tell(context: Context, code: str, names: Iterable[str], message: str) -> None:
    if quoted := [quote(name) for name in names]:
        context.warn(code, message.format(listed(quoted)))


def warn_of_fit(card: LearntCard, separating: list[str], context: Context) -> None:
    _tell(
        context,
        "separation",
        separating,
        "The outcome of some rows follows without fail from {}. The likelihood has no maximum, so the size "
        "of coefficients and points is arbitrary, with no standard errors. Remove or rebin the cause.",
    )
    if not separating and card.logit.maximum.covariance is None:
        context.warn("not_converged", "The fit reached no clear maximum, so there are no standard errors.")
    wrong = wrong_signs(card.logit, card.signs)
    _tell(
        context,
        "positive_woe_coefficient",
        (name for name in card.logit.names if card.coded[name].binning and card.logit.slopes[name] > 0),
        "The coefficient is positive for {}, so riskier bins earn more points. Remove it, or select forward.",
    )
    _tell(
        context,
        "unexpected_sign",
        (name for name in wrong if not card.coded[name].binning or card.signs[name] > 0),
        "The sign is not the expected one for {}. Only forward selection enforces signs.",
    )
    _tell(
        context,
        "separation",
        (name for name, coded in card.coded.items() if coded.binning and coded.binning.separates),
        "Goods and bads hardly overlap on {}. No two bins can each hold both classes, so all known values "
        "share one. If it is known before the outcome, give its cuts or use it in a rule of its own.",
    )


def warn_of_variables(variables: dict[str, ScorecardVariable], context: Context) -> None:
    pairs = variables.items()
    _tell(
        context,
        "high_information_value",
        (name for name, each in pairs if (each.information_value or 0) > _LEAKING_INFORMATION),
        "The information value is above 1 for {}. Check for leakage: was it known before the outcome?",
    )
    _tell(
        context,
        "high_variance_inflation",
        (name for name, each in pairs if (each.variance_inflation or 0) > _HIGH_INFLATION),
        "Variance inflation is above 5 for {}, so the points are unsteady. Put like variables in a category.",
    )
    _tell(
        context,
        "collinear",
        (name for name, each in pairs if each.reason == "collinear"),
        "Left out as an exact combination of variables that entered earlier: {}.",
    )
    _tell(
        context,
        "in_no_stage",
        (name for name, each in pairs if each.reason == "in_no_stage"),
        "In the formula but in none of the stages, so left out: {}.",
    )
    _tell(
        context,
        "unstable_variable",
        (name for name, each in pairs if (each.stability_index or 0) > _UNSTABLE),
        "The stability index is above 0.25 for {}: the holdout fills the bins unlike the training rows.",
    )
    _tell(
        context,
        "one_class_bin",
        (name for name, each in pairs if each.selected and any(b.bads in (0, b.rows) for b in each.bins)),
        "A bin of {} lacks goods or bads. Half a row of each is added for its weight of evidence, which is 0 "
        "if the bin is empty.",
    )


def warn_of_sample(card: LearntCard, request: ScorecardRequest, context: Context) -> None:
    if card.used.incomplete:
        context.warn(
            "rows_dropped",
            f"{card.used.incomplete:,} training row(s) lack a number, and are left out of the fit. "
            "The cross-validation scores them at the training mean.",
        )
    if request.population_bad_rate is None and 0.45 <= card.bad_rate <= 0.55:
        context.warn(
            "balanced_sample",
            f"{card.bad_rate:.0%} of the training rows are bad. If they were sampled to be even, "
            "give population_bad_rate, or the probabilities will be far too high.",
        )
    bads, count = int(card.candidates.outcomes.sum()), len(card.logit.names)
    if bads < _BADS_A_VARIABLE * count:
        context.warn(
            "few_events",
            f"There are {bads} bad row(s) for {count} variable(s). With under 10 each, expect overfitting.",
        )
    if request.expected_signs and request.encoding == "woe":
        context.warn(
            "signs_ignored",
            "Under the encoding woe every sign should be negative, so expected_signs is unused.",
        )
