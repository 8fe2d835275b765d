"""From a request to the lapse scenarios and their cost."""

from collections.abc import Mapping

from scipy.special import chdtrc

from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.criteria import Score
from cartera.core.errors import InputError, LimitError, quote, suggest
from cartera.solvency.lapse import beta_binomial, moments, notices
from cartera.solvency.lapse.charts import charts, headlines
from cartera.solvency.lapse.history import History, read_histories
from cartera.solvency.lapse.request import LapseExposure, LapseRequest
from cartera.solvency.lapse.result import (
    BetaBinomialFit,
    LapseCapital,
    LapseIndependenceTest,
    LapseResult,
    LapseScenario,
    LapseSegment,
    ObservedLapses,
)
from cartera.solvency.spellings import spelling_key

MOST_POLICIES_IN_ALL = 5e9


def study_lapses(request: LapseRequest, context: Context) -> LapseResult:
    """Each segment's best-estimate lapse rate, the contagion between its policyholders, and stressed rates.

    Five methods stand side by side, the Solvency II shocks among them. Prefer `prediction`, which allows for
    having estimated the mean and the spread. With a loss for each lapse, the scenarios become capital.
    """
    histories = read_histories(request.data, context)
    exposures = _exposures(request, histories)
    policies = {name: float(history.policies[-1]) for name, history in histories.items()}
    for name, exposure in exposures.items():
        policies[name] = exposure.policies_next or policies[name]
    if sum(policies.values()) > MOST_POLICIES_IN_ALL:
        raise LimitError(
            f"The limit is {MOST_POLICIES_IN_ALL:,.0f} policies next period, over all segments. "
            "Give counts of policies, not amounts.",
            field="data",
        )
    segments = {}
    for done, (name, history) in enumerate(histories.items()):
        with context.stage(done / len(histories), (done + 1) / len(histories)):
            segments[name] = _segment(history, policies[name], request, context)
    stakes = {
        name: policies[name] * exposure.loss_per_lapse
        for name, exposure in exposures.items()
        if exposure.loss_per_lapse is not None
    }
    mass_loss = request.mass_lapse * sum(max(stake, 0) for stake in stakes.values())
    result = LapseResult(
        level=request.level,
        segments=segments,
        capital=_capital(segments, stakes, mass_loss) if stakes else None,
        mass_lapse_loss=mass_loss if stakes else None,
    )
    notices.warn_of_percentages(request, histories, context)
    notices.warn(result, histories, context)
    return result


def _exposures(request: LapseRequest, histories: Mapping[str, History]) -> dict[str, LapseExposure]:
    """By the name that the segment has in the data, whose case and spacing may differ."""
    spellings: dict[str, list[str]] = {}
    for name in histories:
        spellings.setdefault(spelling_key(name), []).append(name)
    exposures: dict[str, LapseExposure] = {}
    for given, exposure in (request.segments or {}).items():
        found = [given] if given in histories else spellings.get(spelling_key(given), [])
        if len(found) != 1:
            raise InputError(
                f"The data have no segment {quote(given)}. {suggest(given, histories)}",
                field=("segments", given),
            )
        if exposures.setdefault(found[0], exposure) != exposure:
            raise InputError(
                f"The segment {quote(found[0])} is given twice, in two spellings and with different figures. "
                "Keep one.",
                field=("segments", given),
            )
    return exposures


def _segment(history: History, policies_next: float, request: LapseRequest, context: Context) -> LapseSegment:
    rate, periods, level = history.mean(history.rates), len(history.periods), request.level
    contagion = inflation = test = fit = None
    exact = (rate, rate)
    if not history.is_all_or_none:
        contagion = max(0.0, moments.moment_contagion(history))
        inflation = 1 + contagion * (history.average_policies - 1)
        statistic = moments.pearson_statistic(history)
        test = LapseIndependenceTest(
            statistic=statistic, df=periods - 1, p_value=chdtrc(periods - 1, statistic)
        )
        fitted = beta_binomial.fit(history.lapses, history.policies, rate, contagion, context.checkpoint)
        score = Score(fitted.log_likelihood, 2, periods)
        fit = BetaBinomialFit(**fitted._asdict(), aic=score.aic, bic=score.bic)
        count = max(round(policies_next), 1)
        down, up = beta_binomial.quantiles(count, fit.mean, fit.contagion, level, context.progress)
        exact = (down / count, up / count)
    intervals = {
        "standard": (
            max(rate * (1 - request.standard_down), rate - request.standard_down_cap),
            rate * (1 + request.standard_up),
        ),
        "independent": moments.published_interval(history, 1, level),
        "contagion": moments.published_interval(history, inflation or 1, level),
        "prediction": moments.prediction_interval(history, level),
        "beta_binomial": exact,
    }
    return LapseSegment(
        periods=periods,
        average_policies=history.average_policies,
        policies_next=policies_next,
        best_estimate=rate,
        pooled_rate=history.pooled_rate,
        contagion=contagion,
        variance_inflation=inflation,
        scenarios={method: _scenario(rate, *interval) for method, interval in intervals.items()},
        independence_test=test,
        beta_binomial=fit,
        history=[
            ObservedLapses(period=period, lapse_rate=observed)
            for period, observed in zip(history.periods, history.rates, strict=True)
        ],
    )


def _scenario(rate: float, low: float, high: float) -> LapseScenario:
    down, up = max(low, 0), min(high, 1)
    return LapseScenario(
        down=down,
        up=up,
        down_change=down / rate - 1 if rate else None,
        up_change=up / rate - 1 if rate else None,
        clipped=low < 0 or high > 1,
    )


def _capital(
    segments: Mapping[str, LapseSegment], stakes: Mapping[str, float], mass_loss: float
) -> dict[str, LapseCapital]:
    """A stake is what a segment would lose if all its policies lapsed. Gains offset nothing."""
    capital = {}
    for method in next(iter(segments.values())).scenarios:
        up = down = 0.0
        for name, stake in stakes.items():
            rate, scenario = segments[name].best_estimate, segments[name].scenarios[method]
            up += max(stake, 0) * max(scenario.up - rate, 0)
            down += max(-stake, 0) * max(rate - scenario.down, 0)
        charge = max(up, down, mass_loss if method == "standard" else 0)
        capital[method] = LapseCapital(up=up, down=down, charge=charge)
    return capital


def _is_heavy(request: LapseRequest) -> bool:
    # Each segment has a fit of its own, and may have only two rows.
    policies = sum(exposure.policies_next or 0 for exposure in (request.segments or {}).values())
    return request.data.height > 20 or policies > 1e7


LAPSE = Calculation(
    name="solvency/lapse",
    summary="Stressed lapse rates with contagion between policyholders, beside the Solvency II shocks.",
    request=LapseRequest,
    result=LapseResult,
    function=study_lapses,
    example={
        "data": {
            "columns": {
                "segment": ["Motor"] * 8 + ["Savings"] * 8,
                "period": list(range(2018, 2026)) * 2,
                "policies": [
                    *(30200, 30900, 31500, 31100, 32400, 33000, 33800, 34100),
                    *(8400, 8650, 8900, 9100, 9050, 9300, 9500, 9700),
                ],
                "lapses": [
                    *(3810, 4420, 3870, 4230, 4790, 4260, 4690, 4450),
                    *(520, 470, 610, 505, 640, 560, 530, 655),
                ],
            }
        },
        "segments": {
            "Motor": {"policies_next": 35000, "loss_per_lapse": 45},
            "Savings": {"loss_per_lapse": -120},
        },
    },
    charts=charts,
    headlines=headlines,
    is_heavy=_is_heavy,
)
