"""`pricing/rate`: rate a portfolio, and show what a new tariff would do to it."""

import numpy as np
import polars as pl

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline
from cartera.core.errors import blame, quote
from cartera.pricing.tariff.charts import charts
from cartera.pricing.tariff.document import Tariff
from cartera.pricing.tariff.engine import Engine
from cartera.pricing.tariff.factors import LevelsFactor, TableFactor
from cartera.pricing.tariff.impact import Changes, Segmentation, changes_between, impact_of, ratio
from cartera.pricing.tariff.model_factor import ModelFactor
from cartera.pricing.tariff.portfolio import Columns
from cartera.pricing.tariff.rate_schema import RatedPortfolio, RatedRows, RateRequest
from cartera.pricing.tariff.rating import (
    DECISIONS,
    Rating,
    first_faults,
    rate_rows,
    reasons_by_row,
    refuse_faults,
)
from cartera.pricing.tariff.warnings import (
    warn_of_extrapolation,
    warn_of_levels,
    warn_of_similar_segments,
    warn_of_whole_years,
)

MOST_LISTED = 1000


def rate(request: RateRequest, context: Context) -> RatedPortfolio:
    """Price every policy of a portfolio, to the same cent as its quote.

    With `compare`, see before publishing who would pay more or less, by how much, and in which segments.
    """
    columns = Columns(request.data)
    segmentations = {
        name: Segmentation.of(columns, name, ("by", place)) for place, name in enumerate(request.by)
    }
    for name in request.by:
        warn_of_similar_segments(name, columns, context)
    with context.stage(0, 0.9 if request.compare is None else 0.45):
        rating = _rate(request, request.tariff, "tariff", columns, context)
    changes = None
    if request.compare is not None:
        with context.stage(0.45, 0.9):
            previous = _rate(request, request.compare, "compare", columns, context)
        changes = changes_between(previous, rating)
    claims = (
        None if request.claims_column is None else _claims(request.claims_column, columns, rating, context)
    )
    table = _frame(rating, reasons_by_row(rating, columns, context))
    rows = RatedRows.model_validate(table.head(MOST_LISTED).to_dict(as_series=False))
    if changes is not None:
        table = table.with_columns(_compared(previous, changes))
    accepted, referred, declined, skipped = (np.count_nonzero(rating.decisions == code) for code in range(4))
    premium = rating.premium_cents.sum() / rating.cents_per_unit
    return RatedPortfolio(
        currency=request.tariff.currency,
        policies=request.data.height,
        accepted=accepted,
        referred=referred,
        declined=declined,
        skipped=skipped,
        total_premium=premium,
        total_tax=rating.tax_cents.sum() / rating.cents_per_unit,
        loss_ratio=None if claims is None else ratio(claims.sum(), premium),
        segments={name: each.summarise(rating, claims, changes) for name, each in segmentations.items()},
        impact=None if changes is None else impact_of(changes, context),
        rows=rows,
        output=context.keep(table),
        table=table,
    )


def _rate(request: RateRequest, tariff: Tariff, field: str, columns: Columns, context: Context) -> Rating:
    with blame(field):
        rating = rate_rows(Engine(tariff), columns, context)
    if request.on_error == "refuse":
        refuse_faults(rating, columns, f"`{field}`")
    elif count := sum(len(refusal.rows) for refusal in rating.refusals):
        (first,) = first_faults(rating, columns, 1)
        code, part = (
            ("rows_skipped", "every sum") if field == "tariff" else ("rows_not_compared", "the impact")
        )
        context.warn(code, f"`{field}` cannot price {count:,} row(s), which are left out of {part}. {first}")
    warn_of_extrapolation(rating, columns, field, context)
    warn_of_levels(tariff, columns, field, context)
    if field == "tariff" and request.claims_column is not None:
        warn_of_whole_years(tariff, columns, context)
    if tariff.renewal is not None and columns.table.find(tariff.renewal.column) is None:
        context.warn(
            "no_renewals",
            f"The table has no column {quote(tariff.renewal.column)}, so `{field}` rates every policy as new "
            "business, without its cap.",
        )
    return rating


def _claims(name: str, columns: Columns, rating: Rating, context: Context) -> Floats:
    """0 for a policy that has no premium."""
    column = columns.table.column(name, field="claims_column")
    claims = np.where(rating.priced, columns.numbers(name), 0.0)
    column.refuse_where(np.isnan(claims), "an amount, or 0 if there was no claim")
    if negative := np.count_nonzero(claims < 0):
        context.warn(
            "negative_claims", f"{negative:,} amount(s) of claims are below 0, and count as recoveries."
        )
    return claims


def _frame(rating: Rating, reasons: pl.Series) -> pl.DataFrame:
    unit, unpriced = rating.cents_per_unit, np.flatnonzero(~rating.priced)
    total = rating.premium_cents + rating.tax_cents
    total /= unit
    amounts = {
        "pure_premium": rating.pure,
        "premium": rating.premium_cents / unit,
        "tax": rating.tax_cents / unit,
        "total": total,
    }
    decisions = pl.Series(DECISIONS).gather(rating.decisions.astype(np.uint32))
    figures = {name: pl.Series(values).scatter(unpriced, None) for name, values in amounts.items()}
    return pl.DataFrame({"decision": decisions, **figures, "reason": reasons})


def _compared(previous: Rating, changes: Changes) -> list[pl.Series]:
    premium = np.where(previous.priced, previous.premium_cents / previous.cents_per_unit, np.nan)
    change = np.where(np.isinf(changes.relative), np.nan, changes.relative)
    return [
        pl.Series("previous_premium", premium, nan_to_null=True),
        pl.Series("change", change, nan_to_null=True),
    ]


def _is_heavy(request: RateRequest) -> bool:
    tariffs = [tariff for tariff in (request.tariff, request.compare) if tariff is not None]
    factors = [
        factor for each in tariffs for cover in each.covers.values() for factor in cover.factors.values()
    ]
    entries = sum(len(factor.levels) for factor in factors if isinstance(factor, LevelsFactor))
    entries += sum(len(factor.table) for factor in factors if isinstance(factor, TableFactor))
    parts = len(factors) + sum(len(rule.when) for each in tariffs for rule in each.rules)
    has_models = any(isinstance(factor, ModelFactor) for factor in factors)
    return has_models or request.data.height > 2_000 or entries > 5_000 or parts > 200


def _example(zones: dict[str, float]) -> dict[str, object]:
    factors = {
        "zone": {"column": "zone", "levels": zones},
        "age": {"column": "age", "from": [18, 25, 70], "values": [1.6, 1, 1.2]},
    }
    return {
        "currency": "EUR",
        "covers": {"liability": {"base": 180, "factors": factors}},
        "loadings": {"fixed_expense": 20, "commission": 0.12},
        "tax_rate": 0.08,
    }


def _headlines(result: RatedPortfolio) -> list[Headline]:
    return [
        Headline("Total premium", result.total_premium, result.currency),
        Headline("Change in premium", result.impact.change if result.impact else None, "%"),
        Headline("Loss ratio", result.loss_ratio, "%"),
        Headline("Policies", result.policies),
        Headline("Referred", result.referred),
        Headline("Declined", result.declined),
        Headline("Skipped", result.skipped or None),
    ]


RATE = Calculation(
    name="pricing/rate",
    summary="Rate a portfolio by a tariff, and show its impact against the tariff in force.",
    request=RateRequest,
    result=RatedPortfolio,
    function=rate,
    example={
        "tariff": _example({"rural": 0.85, "town": 0.97, "city": 1.42}),
        "compare": _example({"rural": 0.85, "town": 1, "city": 1.3}),
        "data": {"columns": {"zone": ["city", "town", "rural", "town", "city"], "age": [22, 25, 45, 38, 70]}},
        "by": ["zone"],
    },
    charts=charts,
    headlines=_headlines,
    is_heavy=_is_heavy,
)
