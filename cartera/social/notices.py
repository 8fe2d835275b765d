"""What a reader must know before using the figures."""

import difflib

import numpy as np

from cartera.core.arrays import Booleans
from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.core.spelling import folded
from cartera.social.ledger import Members
from cartera.social.result import SchemeBalanceResult
from cartera.social.rules import LAST_YEAR_OF_DEFAULT_RATES, SPANISH_RATES, UnemploymentRules
from cartera.social.spells import UNEMPLOYED, Spells

_FEW_PERSONS = 30
_HIGH_CONTRIBUTION_RATE, _HIGH_CHARGE_RATE = 0.2, 0.5
_HIGH_MULTIPLE = 20


def warn_of_indicators(result: SchemeBalanceResult, members: Members, context: Context) -> None:
    heads = np.bincount(members.groups)
    names = [quote(key) for key in members.group_keys] or ["the whole scheme"]
    small = [f"{name} ({count})" for name, count in zip(names, heads, strict=True) if count < _FEW_PERSONS]
    if small and members.names != [""]:
        context.warn(
            "small_group",
            f"Under {_FEW_PERSONS} persons, so one career can move the figures: {listed(small)}.",
        )
    if len(members.names) > 1:
        context.warn(
            "shifted_variation",
            "The shifted variation hangs on the one person with the lowest balance. "
            "Do not compare it between groups of different size.",
        )
    parts = [("the whole scheme", result.total), *((quote(key), row) for key, row in result.groups.items())]
    if unsettled := [
        f"{name} ({len(row.internal_rates) or 'none'})" for name, row in parts if row.internal_rate is None
    ]:
        context.warn(
            "no_single_internal_rate",
            f"The internal rate is null where the flows have none or several: {listed(unsettled)}. "
            "Judge by the cost ratio.",
        )


def warn_of_histories(spells: Spells, context: Context) -> None:
    if count := int(spells.unemployed[spells.firsts].sum()):
        context.warn(
            "starts_unemployed",
            f"Histories that begin with unemployment: {count:,}. Any right earned earlier is unknown, "
            "so those spells draw nothing and costs may be understated.",
        )
    if (unpaid := ~spells.unemployed & (spells.bases == 0)).any():
        statuses = [quote(spells.status_names[code]) for code in np.unique(spells.statuses[unpaid])]
        context.warn(
            "work_without_base",
            f"Spells of work with a base of 0: {int(unpaid.sum()):,}, with status {listed(statuses)}. "
            f"They earn entitlement, as every status but '{UNEMPLOYED}' counts as work.",
        )


def warn_of_rules(spells: Spells, rules: UnemploymentRules, context: Context) -> None:
    _warn_of_percentages(rules, context)
    is_late = spells.stops[~spells.unemployed] > 12 * (LAST_YEAR_OF_DEFAULT_RATES + 1)
    if rules.contribution_rates == SPANISH_RATES and is_late.any():
        context.warn(
            "default_rates_outdated",
            f"The default contribution rates end in {LAST_YEAR_OF_DEFAULT_RATES}, and were carried on to "
            "later years. Give `contribution_rates`.",
        )
    contracts = {folded(row.contract or "") for row in rules.contribution_rates} - {""}
    unused = sorted(contracts - {folded(name) for name in spells.status_names})
    if unused and rules.contribution_rates != SPANISH_RATES:
        context.warn(
            "contract_not_in_data",
            f"No spell has the status {listed([quote(name) for name in unused])}, so its contribution rate "
            "changes nothing. Check the spelling.",
        )
    if (needed := rules.duration_scale[0].months) > rules.lookback_months:
        context.warn(
            "no_entitlement_possible",
            f"The scale starts at {needed} months of work, but only the last {rules.lookback_months} count, "
            "so nobody draws a benefit. Raise `lookback_months`, or lower the scale.",
        )
    known = sorted({UNEMPLOYED} | contracts)
    slips = [
        f"{quote(name)} (like {quote(near[0])})"
        for name in spells.status_names
        if folded(name) not in (*known, "employed")
        and (near := difflib.get_close_matches(folded(name)[:256], known, 1, 0.8))
    ]
    if slips:
        context.warn(
            "status_not_recognised",
            f"Taken as work at the general contribution rate: {listed(slips)}. Check the spelling.",
        )


def _warn_of_percentages(rules: UnemploymentRules, context: Context) -> None:
    for field, rate, high in (
        ("contribution_rates", max(row.rate for row in rules.contribution_rates), _HIGH_CONTRIBUTION_RATE),
        ("social_charge_rate", rules.social_charge_rate, _HIGH_CHARGE_RATE),
    ):
        if rate >= high:
            context.warn(
                "high_rate",
                f"{field} has {rate:g}, which is read as {100 * rate:g}% of the base. Rates are fractions: "
                f"for {rate:g}%, give {rate / 100:g}.",
            )
    income = rules.reference_income
    # With a reference income of 1 the multiples are amounts. A huge maximum alone means that there is none.
    if (max(income.values()) if isinstance(income, dict) else income) > _HIGH_MULTIPLE:
        for field in ("minimum_multiples", "maximum_multiples"):
            if _HIGH_MULTIPLE < (multiple := max(getattr(rules, field))) < 1_000:
                context.warn(
                    "high_multiplier",
                    f"{field} has {multiple:g}, which is read as {multiple:g} times the reference income. "
                    f"For {multiple:g}% of it, give {multiple / 100:g}.",
                )


def warn_of_running(spells: Spells, running: Booleans, under: str, context: Context) -> None:
    ends = spells.stops[spells.lasts]
    if count := int(running.sum()):
        early = int((running & (ends < ends.max())).sum())
        of_which = f", of which {early:,} in histories that stop before the last month" if early else ""
        context.warn(
            "entitlements_running",
            f"Entitlements still running at the end of the data under {under}: {count:,}{of_which}. "
            "Their later months are left out, so costs are understated.",
        )
