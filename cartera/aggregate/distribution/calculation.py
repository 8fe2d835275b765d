"""The calculation aggregate/distribution."""

import math
from dataclasses import replace

import numpy as np

from cartera.aggregate.book import Book, ExcessOfLoss, ViewName
from cartera.aggregate.distribution import notices
from cartera.aggregate.distribution.approximations import approximate
from cartera.aggregate.distribution.charts import charts
from cartera.aggregate.distribution.compound import Compound
from cartera.aggregate.distribution.cover import Cover, Outcome
from cartera.aggregate.distribution.request import MOST_SIMULATED_CLAIMS, DistributionRequest
from cartera.aggregate.distribution.result import DistributionResult, ExcessOfLossCost, StopLossCost, View
from cartera.aggregate.distribution.simulation import YearBatches, simulate_years
from cartera.aggregate.distribution.sums import Sums
from cartera.aggregate.distribution.views import mean_only_view, simulated_view, tabulated_view
from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline, level, words
from cartera.core.next_steps import NextStep


def distribution(request: DistributionRequest, context: Context) -> DistributionResult:
    """The law of a year's total claims, gross, ceded and net, from the laws of their number and size.

    It gives moments, value at risk, tail value at risk, stop-loss and loaded premiums, and the cost of the
    treaties. The result can stand as a margin of a capital simulation.
    """
    cover, treaties = Cover(request), request.treaties
    outcomes = {name: None if request.method == "simulation" else cover.outcome(name) for name in cover.views}
    years: dict[str, Floats] = {}
    # The simulation comes first: when it is spread over workers, all that precedes it is done twice.
    if None in outcomes.values() and request.simulated_claims <= MOST_SIMULATED_CLAIMS:
        with context.stage(0.0, 0.7):
            years, batches = simulate_years(request, context)
    request.warn_of_negative_losses(context)
    sums = Sums(request, [outcome for outcome in outcomes.values() if outcome], context)
    views: dict[ViewName, View] = {}
    for name, outcome in outcomes.items():
        envelope = Compound(request.count, cover.envelope(name))
        if outcome:
            views[name] = tabulated_view(request, sums.ladder(outcome), outcome.yearly, context)
        elif years:
            mean = None if request.method == "simulation" else _exact_mean(cover, name, sums)
            views[name] = simulated_view(request, years[name], batches, envelope, mean, context)
            notices.of_simulation(request, name, envelope, context)
        else:
            views[name] = mean_only_view(request, _exact_mean(cover, name, sums))
            notices.of_too_many_claims(request, name, context)
        notices.of_missing_figures(request, name, views[name], envelope, context)
        context.progress(
            0.7 + 0.25 * len(views) / len(outcomes) if years else len(views) / (len(outcomes) + 1)
        )
    gross, layer = Compound(request.count, request.payment()), treaties.excess_of_loss
    return DistributionResult(
        expected_claims=request.count.mean,
        probabilities=request.probabilities,
        points=request.points,
        gross=views["gross"],
        ceded=views.get("ceded"),
        net=views.get("net"),
        excess_of_loss=_layer_cost(layer, cover.layer_recoveries, sums) if layer else None,
        stop_loss=_stop_loss_cost(cover, sums, years.get("stop_loss")) if treaties.stop_loss else None,
        approximations=approximate(gross, np.array(request.probabilities), np.array(request.points), context),
        seed=request.seed if years else None,
    )


def _exact_mean(cover: Cover, view: ViewName, sums: Sums) -> float | None:
    addends = cover.addends(view)
    return None if addends is None else sum(map(sums.mean, addends))


def _layer_cost(layer: ExcessOfLoss, recoveries: Outcome, sums: Sums) -> ExcessOfLossCost:
    expected, reinstated, exhaustion = sums.mean(recoveries), 0.0, 0.0
    if layer.limit and layer.yearly_limit:
        ladder = sums.ladder(recoveries)
        attachments = layer.aggregate_deductible + layer.limit * np.arange(layer.reinstatements or 0)
        used = ladder.curve.layer_mean(attachments, layer.limit) / layer.limit
        reinstated = float((used * layer.reinstatement_rates).sum())
        top = np.array([layer.aggregate_deductible + layer.yearly_limit])
        exhaustion = float(ladder.survival_at(top, inclusive=True)[0])
    return ExcessOfLossCost(
        expected_loss=expected,
        base_premium=expected / (1 + reinstated),
        expected_reinstatement_premium=expected * reinstated / (1 + reinstated) if reinstated else 0.0,
        exhaustion_probability=exhaustion,
    )


def _stop_loss_cost(cover: Cover, sums: Sums, paid: Floats | None) -> StopLossCost:
    if recoveries := cover.stop_loss_recoveries:
        return StopLossCost(expected_loss=sums.mean(recoveries))
    if paid is None:
        return StopLossCost(expected_loss=None)
    if Compound(cover.book.count, cover.stop_loss_envelope).moments.mean == math.inf:
        return StopLossCost(expected_loss=math.inf)
    return StopLossCost(expected_loss=paid.mean(), std_error=paid.std(ddof=1) / math.sqrt(paid.size))


def _headlines(result: DistributionResult) -> list[Headline]:
    kept = result.net or result.gross
    errors = kept.std_errors
    figures = [
        Headline("Mean", kept.mean, std_error=errors.mean if errors else None),
        Headline("Std. deviation", kept.sd, std_error=errors.sd if errors else None),
    ]
    if result.probabilities:
        top = result.probabilities.index(max(result.probabilities))
        for field in ("value_at_risk", "tail_value_at_risk", "capital"):
            error = getattr(errors, field)[top] if errors else None
            figures.append(
                Headline(
                    f"{words(field)} {level(result.probabilities[top])}", getattr(kept, field)[top], "", error
                )
            )
    if result.ceded is None:
        return [*figures, Headline("Expected claims", result.expected_claims)]
    errors = result.ceded.std_errors
    return [
        *(replace(each, label=f"{each.label}, net") for each in figures),
        Headline("Mean, ceded", result.ceded.mean, std_error=errors.mean if errors else None),
    ]


DISTRIBUTION = Calculation(
    name="aggregate/distribution",
    summary="The law of a year's total claims, gross, ceded and net of reinsurance.",
    request=DistributionRequest,
    result=DistributionResult,
    function=distribution,
    example={
        "frequency": {"family": "negative_binomial", "mean": 12, "size": 4},
        "severity": {"family": "lognormal", "meanlog": 9, "sdlog": 1.4},
        "limit": 500_000,
        "reinsurance": {"excess_of_loss": {"attachment": 100_000, "limit": 400_000}},
        "probabilities": [0.9, 0.995],
    },
    charts=charts,
    headlines=_headlines,
    is_heavy=lambda request: True,
    parts=(YearBatches,),
    next_steps=[
        NextStep("distributions/evaluate", "Price layers of the year's total", "distribution"),
        NextStep(
            "solvency/simulate",
            "Add it to other risks",
            ("risks", 0, "distribution"),
            adds=lambda request, result: {"risks": [{"name": "Total claims"}]},
        ),
        NextStep("aggregate/ruin", "Find this book's probability of ruin", carries=list(Book.model_fields)),
    ],
)
