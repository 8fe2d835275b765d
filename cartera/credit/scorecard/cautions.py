"""What a reader must know before trusting a scorecard, and the refusal of one without variables."""

import json
from collections.abc import Iterable

import numpy as np

from cartera.core.context import Context
from cartera.core.errors import InputError, listed, quote
from cartera.core.formula.arithmetic import arithmetic
from cartera.core.spelling import find_name
from cartera.core.tables import Table
from cartera.credit.scorecard.coding import RARE_LEVEL_SHARE, Coded
from cartera.credit.scorecard.columns import RankedColumn
from cartera.credit.scorecard.learning import LearntCard
from cartera.credit.scorecard.overlooked import RareGroup, likely_codes, merged_rare_group
from cartera.credit.scorecard.request import Rules
from cartera.credit.scorecard.result import ScorecardVariable
from cartera.credit.scorecard.selection import wrong_signs

_LEAKING_INFORMATION, _HIGH_INFLATION, _UNSTABLE, _BADS_A_VARIABLE = 1, 5, 0.25, 10
_HIGH_BAD_RATE = 0.3


def no_variable_left(card: LearntCard, overlooked: list[str]) -> InputError:
    fates = [f"{quote(name)} ({card.reasons[name].replace('_', ' ')})" for name in card.coded]
    remedy = "Add predictors, or loosen min_information_value, min_bin_share or entry_p_value."
    if "separation" in card.reasons.values():
        remedy = (
            "Under separation no two bins can each hold both classes. If that variable is known before the "
            "outcome, give its cuts; if not, add other predictors."
        )
    said = [f"No variable is left: {listed(fates)}.", remedy, *overlooked[:1]]
    return InputError(" ".join(said), field="formula")


def _tell(context: Context, code: str, names: Iterable[str], message: str) -> None:
    if quoted := [quote(name) for name in names]:
        context.warn(code, message.format(listed(quoted)))


def warn_of_overlooked(card: LearntCard, table: Table, rules: Rules, context: Context) -> list[str]:
    """Warn of undeclared codes and of rare values that were merged away, and return what was said."""
    found = []
    for name, coded in card.coded.items():
        context.checkpoint()
        if message := _undeclared_codes(coded.column, table, rules):
            found.append(("possible_special_value", message))
        elif group := merged_rare_group(coded, rules):
            found.append(("rare_value_merged", _rare_group_message(coded, group)))
        if (codes := rules.special_values.get(name)) and not np.isin(codes, coded.column.values).any():
            context.warn(
                "special_values_unused", f"No row of {quote(name)} has any of its special_values. Check them."
            )
    for code, message in found:
        context.warn(code, message)
    return [message for _, message in found]


def _undeclared_codes(column: RankedColumn, table: Table, rules: Rules) -> str | None:
    feature = column.feature
    if feature.categorical:
        return None
    if not (expression := arithmetic(feature.expression)).is_column:
        for name in expression.columns:
            cells = table.column(name, field="formula").cells
            if not cells.dtype.is_numeric():
                continue
            numbers = cells.to_numpy().astype(float)
            if codes := likely_codes(*np.unique(numbers[np.isfinite(numbers)], return_counts=True)):
                return (
                    f"{_looks_coded(name, codes)} It enters {quote(feature.name)} as an amount. If it is a "
                    "code, compute that variable in the table, keep the code, and list it in special_values."
                )
        return None
    declared = rules.special_values.get(feature.name, [])
    values, sizes = column.values[:-1], np.bincount(column.ranks, minlength=len(column.values))[:-1]
    ordinary = ~np.isin(values, declared)
    codes = likely_codes(values[ordinary], sizes[ordinary])
    if (cuts := rules.cuts.get(feature.name)) is not None:  # They may set the codes apart already.
        shared = np.searchsorted(cuts, values[ordinary & ~np.isin(values, codes)])
        codes = [code for code in codes if np.searchsorted(cuts, code) in shared]
    if not codes:
        return None
    return (
        f"{_looks_coded(feature.name, codes)} It was ranked as an amount. If it is a code, give "
        f"special_values {_as_option(feature.name, [*declared, *codes])}, and it gets a bin of its own."
    )


def _looks_coded(name: str, codes: list[float]) -> str:
    written = " and ".join(f"{code:.15g}" for code in codes)
    return f"{quote(name)} has what looks like a code, apart from its other values: {written}."


def _as_option(name: str, numbers: list[float]) -> str:
    written = ", ".join(repr(number).removesuffix(".0") for number in sorted(numbers))
    return f"{{{json.dumps(name, ensure_ascii=False)}: [{written}]}}"


def _rare_group_message(coded: Coded, group: RareGroup) -> str:
    name, cuts = coded.column.feature.name, (coded.binning.cuts if coded.binning else None) or []
    if group.cut is not None:
        rows = f"{'above' if group.is_above else 'at most'} {group.cut:.15g}"
        remedy = f"Give cuts {_as_option(name, [*cuts, group.cut])}, or lower min_bin_share."
    else:
        rows, remedy = quote(group.level or ""), "Lower min_bin_share to under that share."
        if group.share < RARE_LEVEL_SHARE or group.bad_rate in (0, 1):
            remedy = "A lower min_bin_share may not free it: make it a column of 0 and 1, with cuts [0]."
    return (
        f"{quote(name)} is {rows} in {100 * group.share:.2g}% of the rows, too few for a bin, so they were "
        f"merged with others. Their bad rate is {group.bad_rate:.1%} against {group.others_bad_rate:.1%}, "
        f"and apart they would raise the information value to {group.information_value:.3g}. {remedy}"
    )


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


def warn_of_sample(card: LearntCard, rules: Rules, context: Context) -> None:
    request = rules.request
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
    if (rate := request.population_bad_rate or 0) > max(_HIGH_BAD_RATE, card.bad_rate + 0.05):
        context.warn(
            "high_default_rate",
            f"population_bad_rate is read as {100 * rate:g}%, against {card.bad_rate:.1%} in the training "
            f"rows. It is a fraction: for {rate:g}%, give {rate / 100:g}.",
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
    else:
        _tell(
            context,
            "signs_ignored",
            (name for name in request.expected_signs if find_name(name, rules.special_values)),
            "A variable with special_values is binned, so expected_signs is unused for {}.",
        )
