"""`credit/deposit-guarantee`: score the members of a guarantee fund, and share its levy."""

import polars as pl

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.charts import Axis, Chart, Series
from cartera.core.context import Context
from cartera.core.display import Headline, words
from cartera.core.errors import InputError
from cartera.credit.deposit_guarantee.request import DepositGuaranteeRequest, RiskBuckets
from cartera.credit.deposit_guarantee.result import BankScore, DepositGuaranteeResult
from cartera.credit.deposit_guarantee.scoring import score_banks
from cartera.credit.deposit_guarantee.sharing import add_classes, levy_shares, risk_weights

MOST_AMOUNT = 1e100
_MOST_BARS = 40


def share_contributions(request: DepositGuaranteeRequest, context: Context) -> DepositGuaranteeResult:
    """Score a guarantee fund's members on their ratios, and share the year's levy by deposits and risk.

    Each method turns the score into a risk weight, and reports who pays more or less than today.
    """
    table, names = request.data, _names(request)
    column = table.column(request.deposits_column, field="deposits_column")
    deposits = column.numbers(at_least=0, at_most=MOST_AMOUNT)
    if not deposits.any():
        raise InputError("No bank has deposits to share the levy by. Give some.", field="deposits_column")
    _warn_of_units(request, context)
    total = _total(request, deposits, context)
    current = total * (deposits / deposits.sum())
    if request.current_column is not None:
        column = table.column(request.current_column, field="current_column")
        current = column.numbers(at_least=0, at_most=MOST_AMOUNT)
    scores, methods = score_banks(request, context), {}
    for done, method in enumerate(request.methods):
        context.progress(done / len(request.methods))
        weights = risk_weights(request, method, scores.overall)
        methods[method] = levy_shares(names, deposits, current, weights, total, request.minimum_contribution)
    if "buckets" in methods:
        edges, (low, high) = (request.buckets or RiskBuckets()).edges, request.score_range
        add_classes(methods["buckets"], scores.overall, edges)
        if edges[0] < low or edges[-1] >= high:
            context.warn(
                "unreachable_bucket", "The edges leave a bucket outside score_range, so it is empty."
            )
    banks = {
        name: BankScore(
            score=scores.overall[row],
            indicator_scores={key: values[row] for key, values in scores.by_indicator.items()},
        )
        for row, name in enumerate(names)
    }
    return DepositGuaranteeResult(total=total, methods=methods, banks=banks, indicators=scores.classes)


def _names(request: DepositGuaranteeRequest) -> list[str]:
    column = request.data.column(request.name_column, field="name_column")
    column.refuse_where(column.missing(), "a name")
    names = column.labels()
    column.refuse_repeats(pl.Series(names).str.strip_chars(), "a name that no earlier row has")
    return names


def _warn_of_units(request: DepositGuaranteeRequest, context: Context) -> None:
    ratio = request.target.ratio if request.target else None
    for field, share, usual in (("rate", request.rate, 0.01), ("The target's ratio", ratio, 0.1)):
        if share is not None and share > usual:
            context.warn(
                "high_rate",
                f"{field} is read as {100 * share:g}% of covered deposits. It is a fraction: for "
                f"{share:g}%, give {share / 100:g}, and for {share:g} per thousand, {share / 1000:g}.",
            )


def _total(request: DepositGuaranteeRequest, deposits: Floats, context: Context) -> float:
    if (target := request.target) is not None:
        wanted = target.ratio * float(deposits.sum())
        # A shortfall that is only rounding would be a levy too small for any minimum.
        total = (wanted - target.fund) / target.years if wanted > target.fund * (1 + 1e-14) else 0.0
        if total == 0:
            context.warn("target_met", "The fund has met its target, so nobody pays, not even the minimum.")
    else:
        total = request.total or (request.rate or 0) * float(deposits.sum())
        if total == 0:
            context.warn("no_levy", "The levy is 0, so nobody pays, not even the minimum.")
    if total > 0 and (floor := len(deposits) * request.minimum_contribution) > total * (1 + 1e-12):
        raise InputError(
            f"The minimum from {len(deposits):,} banks comes to {floor:,.10g}, but the levy is "
            f"{total:,.10g}. Lower the minimum, or raise the levy.",
            field="minimum_contribution",
        )
    return total


def _charts(result: DepositGuaranteeResult) -> list[Chart]:
    names = sorted(result.banks, key=lambda name: result.banks[name].score)
    scores = [result.banks[name].score for name in names]
    bills = {words(key): [each.banks[name] for name in names] for key, each in result.methods.items()}
    weights = [
        Series(label, scores, [bill.risk_weight for bill in own], "points") for label, own in bills.items()
    ]
    changes = [
        Series(label, names, [bill.change for bill in own], "bars")
        if len(names) <= _MOST_BARS
        else Series(label, scores, [bill.change for bill in own], "points")
        for label, own in bills.items()
    ]
    along = Axis("Bank, safest first" if len(names) <= _MOST_BARS else "Score")
    return [
        Chart("changes", "Change in each bank's bill", along, Axis("Change", percent=True), changes),
        Chart("risk_weights", "Risk weight by score", Axis("Score"), Axis("Weight", percent=True), weights),
    ]


def _headlines(result: DepositGuaranteeResult) -> list[Headline]:
    method, first = next(iter(result.methods.items()))
    return [
        Headline("Total levy", result.total),
        *(Headline(f"Redistributed, {key}", each.redistributed) for key, each in result.methods.items()),
        Headline(f"Largest increase, {method}", first.largest_increase, "%"),
        Headline(f"Largest decrease, {method}", first.largest_decrease, "%"),
    ]


_BANKS = ["Alder", "Birch", "Cedar", "Elm", "Fir", "Hazel", "Larch", "Maple", "Oak", "Rowan"]

DEPOSIT_GUARANTEE = Calculation(
    name="credit/deposit-guarantee",
    summary="Share a guarantee fund's levy among its members by size and risk.",
    request=DepositGuaranteeRequest,
    result=DepositGuaranteeResult,
    function=share_contributions,
    example={
        "data": {
            "columns": {
                "bank": _BANKS,
                "deposits": [52_000, 31_000, 18_500, 12_000, 9_400, 6_100, 3_800, 2_200, 900, 350],
                "capital_ratio": [0.131, 0.112, 0.094, 0.145, 0.078, 0.102, 0.088, 0.16, 0.069, 0.12],
                "npl_ratio": [0.018, 0.032, 0.045, 0.009, 0.071, 0.026, 0.052, 0.012, 0.083, 0.03],
                "liquid_ratio": [0.42, 0.35, 0.28, 0.51, 0.22, 0.38, 0.31, 0.6, 0.25, 0.45],
            }
        },
        "indicators": [
            {"column": "capital_ratio", "weight": 0.4, "riskier": "lower", "sliding": [0.07, 0.15]},
            {"column": "liquid_ratio", "weight": 0.2, "riskier": "lower"},
            {
                "column": "npl_ratio",
                "weight": 0.4,
                "riskier": "higher",
                "thresholds": [0.01, 0.02, 0.04, 0.06],
            },
        ],
        "rate": 0.0006,
        "minimum_contribution": 0.25,
    },
    charts=_charts,
    headlines=_headlines,
    is_heavy=lambda request: request.data.height > 500,
)
