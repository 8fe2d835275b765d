"""The figures of the tariff pages: one price built up step by step, and quotes by day."""

import html
import math
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

from cartera.core.formula import INTERCEPT
from cartera.pricing.tariff.document import Tariff, TariffCover
from cartera.pricing.tariff.factors import AmountFactor
from cartera.pricing.tariff.model_factor import ModelFactor
from cartera_service.store.records import Record

_BLUE, _ORANGE, _SLATE, _SKY = "#0072B2", "#D55E00", "#5a6675", "#56B4E9"
_DECISIONS = {
    "accept": ("Accepted", _BLUE),
    "refer": ("Referred", "#E69F00"),
    "decline": ("Declined", "#333333"),
}
_STEPS = {
    "loadings": "Loadings",
    "renewal": "Renewal cap",
    "minimum_premium": "Minimum premium",
    "term": "Term",
}
_LONGEST_LABEL = 24


class Step(NamedTuple):
    label: str
    change: float | None
    """None for a subtotal."""
    amount: float
    factor: float | None = None


def build_up(quote: Record, tariff: Tariff) -> list[Step]:
    """From the base of each cover to the total. The changes add up to it."""
    steps, amount = [], 0.0
    for name, priced in quote["covers"].items():
        base, multipliers = _multipliers(priced, tariff.covers[name])
        prefix = f"{name}: " if len(quote["covers"]) > 1 else ""
        steps.append(Step(f"{prefix}base" if prefix else "Base", base, amount + base))
        for label, factor in multipliers:
            steps.append(Step(prefix + label, base * (factor - 1), amount + base * factor, factor))
            base *= factor
        amount += priced["pure_premium"]
    steps.append(Step("Pure premium", None, amount))
    for step in quote["steps"]:
        # Without a term, that step only rounds.
        if (
            step["name"] in _STEPS
            and step["amount"] != amount
            and (step["name"] != "term" or tariff.term_column)
        ):
            steps.append(Step(_STEPS[step["name"]], step["amount"] - amount, step["amount"]))
            amount = step["amount"]
    if quote["tax"]:
        steps += [Step("Premium", None, quote["premium"]), Step("Tax", quote["tax"], quote["total"])]
    return [*steps, Step("Total", None, quote["total"])]


def _multipliers(priced: Record, cover: TariffCover) -> tuple[float, list[tuple[str, float]]]:
    """What has a unit goes into the base: a frequency of 0.1 is no discount of 90%."""
    base, multipliers = priced["base"], []
    for name, value in priced["factors"].items():
        if terms := priced["terms"].get(name):
            base *= terms.get(INTERCEPT, 1)
            multipliers += [(f"{name}: {term}", each) for term, each in terms.items() if term != INTERCEPT]
        elif isinstance(cover.factors[name], AmountFactor | ModelFactor):
            base *= value
        else:
            multipliers.append((name, value))
    if not all(map(math.isfinite, _running(base, multipliers))):
        return priced["pure_premium"], []
    return base, multipliers


def _running(amount: float, multipliers: list[tuple[str, float]]) -> Iterator[float]:
    yield amount
    for _, factor in multipliers:
        yield (amount := amount * factor)


def waterfall(steps: list[Step], tariff: Tariff) -> dict[str, Any]:
    places = list(range(len(steps)))  # Labels may repeat, so they cannot be the axis.
    amounts = [step.amount if step.change is None else step.change for step in steps]
    trace = {
        "type": "waterfall",
        "orientation": "h",
        "y": places,
        "x": amounts,
        "measure": ["absolute", *("total" if step.change is None else "relative" for step in steps[1:])],
        "hovertext": [
            f"{_plain(step.label)}: {amount:,.{tariff.decimals}f}"
            for step, amount in zip(steps, amounts, strict=True)
        ],
        "hoverinfo": "text",
        "increasing": {"marker": {"color": _ORANGE}},
        "decreasing": {"marker": {"color": _SKY}},
        "totals": {"marker": {"color": _SLATE}},
        "connector": {"line": {"color": "#8793a1", "width": 1}},
    }
    labels = [each if len(each) <= _LONGEST_LABEL else f"{each[: _LONGEST_LABEL - 1]}…" for each, *_ in steps]
    rows = {"tickvals": places, "ticktext": list(map(_plain, labels)), "range": [len(steps) - 0.4, -0.6]}
    layout = {
        "xaxis": {"title": {"text": _plain(tariff.currency)}, "tickformat": ",~f"},
        "yaxis": rows | {"showgrid": False, "zeroline": False},
        "showlegend": False,
    }
    return {"data": [trace], "layout": layout}


def volumes(counts: dict[tuple[str, str], int], today: date) -> dict[str, Any]:
    """From the first day that has a quote, and for two weeks at least."""
    first = min(date.fromisoformat(min(counts)[0]), today - timedelta(days=13))
    days = [str(first + timedelta(days=step)) for step in range((today - first).days + 1)]
    traces = [
        {
            "type": "bar",
            "name": name,
            "x": days,
            "y": [counts.get((day, decision), 0) for day in days],
            "marker": {"color": colour},
        }
        for decision, (name, colour) in _DECISIONS.items()
    ]
    whole = {"dtick": 1} if max(counts.values()) < 5 else {}
    layout = {
        "barmode": "stack",
        "xaxis": {"title": {"text": "Day (UTC)"}, "type": "date", "tickformat": "%-d %b"},
        "yaxis": {"title": {"text": "Quotes"}, "tickformat": ",d"} | whole,
    }
    return {"data": traces, "layout": layout}


def _plain(text: str) -> str:
    return html.escape(text, quote=False)
