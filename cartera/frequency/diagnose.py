"""`frequency/diagnose`: how a portfolio departs from Poisson, and which family it points to."""

import numpy as np
from scipy.special import ndtr

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.coefficients import normal_p_value
from cartera.core.context import Context
from cartera.core.criteria import describe_p_value
from cartera.core.display import Headline, words
from cartera.distributions.counts import Poisson
from cartera.frequency import anomalies
from cartera.frequency.charts import diagnosis_charts
from cartera.frequency.diagnose_schema import (
    CountRow,
    DiagnoseRequest,
    Diagnosis,
    ExposurePower,
    PoissonTests,
    ScoreTest,
)
from cartera.frequency.goodness import expected_policies
from cartera.frequency.portfolio import Portfolio

SIGNIFICANT = 0.01


def diagnose(request: DiagnoseRequest, context: Context) -> Diagnosis:
    """Show how claim counts depart from Poisson ones, test the departure, and name the nearest family.

    Too many zeros, too few ones and a heavy tail arise from *any* mixture of Poisson laws. They do not show
    true zero inflation: in fifteen published motor portfolios that have all three, the zero-inflated
    negative binomial has a `zero_weight` of 0. Use `frequency/fit` to choose between laws.
    """
    portfolio = request.portfolio(context)
    expected = expected_policies(
        Poisson(mean=portfolio.mean), portfolio, portfolio.largest, context.checkpoint
    )[:-1]
    moments, indices = portfolio.moments, anomalies.indices(portfolio, expected)
    third_ratio, closest, implied_skewness = _third_moment(portfolio, context)
    table = _table(portfolio.observed, expected)
    if None in indices or any(row.ratio is None for row in table):
        context.warn(
            "undefined_figure",
            "Indices and ratios are null for counts that a Poisson law all but rules out.",
        )
    if moments.skewness is None:
        context.warn(
            "undefined_figure",
            "The variance is not positive, so the skewness is null. Either all counts are equal, or "
            "exposures differ too widely for the variance of one unit to be estimated by moments.",
        )
    return Diagnosis(
        policies=round(portfolio.policies),
        total_claims=round(portfolio.total_claims),
        total_exposure=portfolio.total_exposure,
        mean=moments.mean,
        variance=moments.variance,
        skewness=moments.skewness,
        dispersion_index=moments.variance / moments.mean,
        zero_inflation_index=indices.zero_inflation,
        one_deflation_index=indices.one_deflation,
        tail_inflation_index=indices.tail_inflation,
        third_moment_ratio=third_ratio,
        closest_family=closest,
        implied_skewness=implied_skewness,
        tests=PoissonTests(
            overdispersion=_upper_tail(anomalies.overdispersion_score(portfolio)),
            zero_inflation=_zero_inflation(portfolio, context),
            exposure_power=_exposure_power(portfolio, context),
        ),
        table=table,
    )


def _third_moment(
    portfolio: Portfolio, context: Context
) -> tuple[float | None, str, dict[str, float | None]]:
    mixing = portfolio.mixing_moments
    ratios = anomalies.family_ratios(mixing)
    if mixing.variance <= 0:
        context.warn(
            "not_overdispersed",
            "The variance does not exceed the mean, as it does under any Poisson mixture. "
            "third_moment_ratio and implied_skewness are null.",
        )
        return None, "binomial" if mixing.variance < 0 else "poisson", dict.fromkeys(ratios)
    own = anomalies.third_moment_ratio(mixing)
    closest = min(ratios, key=lambda family: abs(ratios[family] - own))
    return own, closest, {name: anomalies.implied_skewness(mixing, ratio) for name, ratio in ratios.items()}


def _table(observed: Floats, expected: Floats) -> list[CountRow]:
    columns = (observed.tolist(), expected.tolist(), np.append(0.0, observed[:-1]).tolist())
    return [
        CountRow(
            claims=claims,
            observed=round(seen),
            poisson_expected=poisson,
            difference=seen - poisson,
            ratio=anomalies.ratio(seen, poisson),
            panjer_ratio=anomalies.ratio(claims * seen, before),
        )
        for claims, (seen, poisson, before) in enumerate(zip(*columns, strict=True))
    ]


def _upper_tail(statistic: float) -> ScoreTest:
    return ScoreTest(statistic=statistic, p_value=ndtr(-statistic))


def _zero_inflation(portfolio: Portfolio, context: Context) -> ScoreTest | None:
    score = anomalies.zero_inflation_score(portfolio)
    if score is None:
        context.warn("undefined_figure", "The test of zero inflation is null: it overflows at such means.")
        return None
    return _upper_tail(score)


def _exposure_power(portfolio: Portfolio, context: Context) -> ExposurePower | None:
    if portfolio.has_equal_exposures:
        return None
    power = anomalies.exposure_power(portfolio)
    if power is None:
        context.warn(
            "undefined_figure",
            "The test of the exposure's power is null: all claims come from the longest exposure, or the "
            "shortest, so the power has no finite estimate.",
        )
        return None
    estimate, std_error = power
    p_value = normal_p_value((estimate - 1) / std_error)
    if p_value < SIGNIFICANT:
        context.warn(
            "exposure_not_proportional",
            f"Claims grow with exposure to the power {estimate:.3f}, not 1 "
            f"({describe_p_value(p_value)}), as happens "
            "when policies end because of a claim. Fits that use this exposure are suspect.",
        )
    return ExposurePower(estimate=estimate, std_error=std_error, p_value=p_value)


def _headlines(result: Diagnosis) -> list[Headline]:
    return [
        Headline("Policies", result.policies),
        Headline("Mean", result.mean),
        Headline("Variance", result.variance),
        Headline("Dispersion index", result.dispersion_index),
        Headline("Overdispersion p-value", result.tests.overdispersion.p_value),
        Headline("Closest family", words(result.closest_family)),
    ]


DIAGNOSE = Calculation(
    name="frequency/diagnose",
    summary="See how claim counts depart from Poisson, and which family of laws they point to.",
    request=DiagnoseRequest,
    result=Diagnosis,
    function=diagnose,
    example={"counts": [7840, 1317, 239, 42, 14, 4, 4, 1]},
    charts=diagnosis_charts,
    # The work on a table depends on its largest count, which its size does not tell.
    headlines=_headlines,
    is_heavy=lambda request: request.counts is None or len(request.counts) > 2_000,
)
