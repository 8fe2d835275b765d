"""The premium of a scheme: the tariff on its census, blended with its own record, trended and loaded."""

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import InputError, blame, listed, quote
from cartera.core.tables import Table
from cartera.pricing.group_health.model import GroupHealthModel
from cartera.pricing.group_health.request import HEAD_COUNTS, MEMBERS, GroupHealthRequest
from cartera.pricing.group_health.result import QuotedRow, SchemeQuote


def quote_scheme(
    request: GroupHealthRequest, census: Table, model: GroupHealthModel, context: Context
) -> SchemeQuote:
    with blame("census"):
        members = _members(census, model, context)
        frequency, severity = model.price(census)
        model.warn_of_extrapolation(census, context)
    assert frequency is not None  # A request with a census has exposure.
    pure_premium = frequency * severity
    if free := members[pure_premium == 0].sum():
        context.warn(
            "zero_frequency",
            f"{free:,.10g} member(s) are in cells that had no claims, so their pure premium is 0. "
            "The frequency_model 'factors' gives them a price.",
        )
    heads, untrended, growth = members.sum(), members @ pure_premium, 1 + request.trend_rate
    manual_cost = expected_cost = growth**request.trend_years * untrended
    experience_cost, credibility = None, 0.0
    if (own := request.experience) is not None:
        experience_cost, credibility = (
            growth**own.trend_years * heads * own.amount / own.member_years,
            own.weight,
        )
        expected_cost = credibility * experience_cost + (1 - credibility) * manual_cost
    premium = (expected_cost + heads * request.expense_per_member) / request.retained_share
    # If the tariff expects no claims of anyone, it has no shares to offer, and all pay alike.
    shares = pure_premium / untrended if untrended > 0 else np.full(len(members), 1 / heads)
    rates = (shares * expected_cost + request.expense_per_member) / request.retained_share
    return SchemeQuote(
        members=heads,
        manual_cost=manual_cost,
        experience_cost=experience_cost,
        credibility=credibility,
        expected_cost=expected_cost,
        premium=premium,
        premium_per_member=premium / heads,
        loss_ratio=expected_cost / premium,
        rows=[
            QuotedRow(frequency=row[0], severity=row[1], pure_premium=row[2], rate=row[3])
            for row in np.column_stack([frequency, severity, pure_premium, rates]).tolist()
        ],
    )


def _members(census: Table, model: GroupHealthModel, context: Context) -> Floats:
    if census.find(MEMBERS) is None:
        used = {census.find(name) for name in model.columns_used()}
        alike = [name for name in census.names if name not in used and _sounds_like_head_count(name)]
        if alike:
            context.warn(
                "members_assumed",
                f"The census has no column {MEMBERS!r}, so each row is one member. If "
                f"{listed([quote(name) for name in alike])} is the head count, rename it, or name it for "
                f"{MEMBERS!r} in the census's `column_names`.",
            )
        return np.ones(census.height)
    members = census.column(MEMBERS, field=()).numbers(at_least=0)
    if not members.any():
        raise InputError(f"The census has no members. Give a head count above 0 in {MEMBERS!r}.")
    return members


def _sounds_like_head_count(name: str) -> bool:
    letters = "".join(filter(str.isalpha, name.casefold()))
    return letters in (usual.replace("_", "") for usual in HEAD_COUNTS)
