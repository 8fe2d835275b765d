"""From a request's table to its prices, whichever columns it has, with the warnings of splits."""

from cartera.core.column import Column
from cartera.core.context import Context
from cartera.core.errors import InputError, quote
from cartera.market.prices import Prices, read_prices
from cartera.market.splits import (
    adjusted_twin,
    described,
    is_adjusted_name,
    likely_splits,
    splits_against,
    unexplained,
)
from cartera.market.volatility.request import PriceModelsRequest

_ADJUSTED_CLOSES = ("adj close", "adj_close", "adjclose", "adj. close", "adjusted close", "adjusted_close")


def read_request_prices(request: PriceModelsRequest, context: Context) -> Prices:
    table = request.data
    date, close = table.column(request.date, field="date"), _close(request)
    open_, high, low = (_if_present(request, field) for field in ("open", "high", "low"))
    if (high is None) != (low is None):
        has, lacks = ("highs", "low") if high else ("lows", "high")
        context.warn(
            "unused_column",
            f"The table has {has} but no column {quote(lacks)}, so only the closes were used. "
            f"If it has another name, give that as {lacks}.",
        )
    adjusted = None
    if request.adjusted_close is not None:
        adjusted = table.column(request.adjusted_close, field="adjusted_close")
    try:
        prices = read_prices(date, open_, high, low, close)
    except InputError:
        # An adjusted close lies outside the day's traded range, and the plain close says by how much.
        if adjusted or not is_adjusted_name(close.name) or table.find("close") in (None, close.name):
            raise
        prices, adjusted = read_prices(date, open_, high, low, table.column("close", field="data")), close
    if adjusted is not None:
        prices, close = prices.adjusted_to(adjusted.numbers(above=0)[prices.rows - 1]), adjusted
    _warn_of_splits(request, close.name, prices, context)
    return prices


def _close(request: PriceModelsRequest) -> Column:
    """An adjusted close serves where the table has no other."""
    table, name = request.data, request.close
    if name == "close" and table.find(name) is None:
        name = request.adjusted_close or next(filter(table.find, _ADJUSTED_CLOSES), name)
    return table.column(name, field="close")


def _if_present(request: PriceModelsRequest, field: str) -> Column | None:
    """A column that the request names must exist. One under the default name may be absent or empty."""
    if (name := getattr(request, field)) != field:
        return request.data.column(name, field=field)
    if request.data.find(name) is None:
        return None
    column = request.data.column(name, field=field)
    return None if column.missing().all() else column


def _warn_of_splits(request: PriceModelsRequest, name: str, prices: Prices, context: Context) -> None:
    twin = adjusted_twin(request.data, name, prices.close, prices.rows - 1)
    if twin and (splits := splits_against(prices.close, twin.prices)):
        context.warn(
            "share_split",
            f"{quote(name)} jumps where {quote(twin.name)} does not: {described(splits, prices.name)}. "
            "That is a split or a large payout, but it was counted as a return, which inflates the "
            f"volatility. Set adjusted_close to {quote(twin.name)}.",
        )
    if splits := unexplained(likely_splits(prices.close, prices.log_ranges), twin):
        context.warn(
            "possible_split",
            f"{quote(name)} jumps as it would in a share split: {described(splits, prices.name)}. It was "
            "counted as a return. If it is a split, adjust the earlier prices by that ratio, or name a "
            "column of adjusted prices in adjusted_close.",
        )
