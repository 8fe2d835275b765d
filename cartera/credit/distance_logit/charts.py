"""The charts and headlines of a distance-based regression."""

import numpy as np

from cartera.core.charts import Axis, Chart, Series, thinned
from cartera.core.display import Headline
from cartera.credit.classifier.charts import calibration_chart, performance_headlines, roc_chart
from cartera.credit.distance_logit.result import DistanceLogitResult, PredictorEffect

MOST_EFFECT_CHARTS = 6
_MOST_BARS, _MOST_POINTS = 40, 400
_SCALES = {"logit": "log-odds", "probit": "probit", "log": "log of the mean"}


def charts(result: DistanceLogitResult) -> list[Chart]:
    blocks, scale = result.blocks(), _SCALES[result.stored_model.link]
    names = sorted(result.effects, key=lambda name: -result.effects[name].importance)[:_MOST_BARS]
    bars = Series("Importance", names, [result.effects[name].importance for name in names], "bars")
    return [
        *([roc_chart(blocks), calibration_chart(blocks)] if blocks else []),
        Chart(
            "importance", "Importance", Axis("Predictor"), Axis(f"Std. deviation of effect ({scale})"), [bars]
        ),
        _rank_chart(result),
        *(
            _effect_chart(place, name, result.effects[name], scale)
            for place, name in enumerate(names[:MOST_EFFECT_CHARTS], 1)
        ),
    ]


def _rank_chart(result: DistanceLogitResult) -> Chart:
    if path := result.rank_path:
        ranks = [each.rank for each in path]
        lines = [
            Series("AIC", ranks, [each.aic for each in path]),
            Series("BIC", ranks, [each.bic for each in path]),
            Series("Chosen", [result.rank] * 2, [result.aic, result.bic], "points"),
        ]
        return Chart("rank", "Choice of rank", Axis("Rank"), Axis("Criterion"), lines)
    shares = np.cumsum(result.eigenvalues) / result.geometric_variability
    line = Series("Explained", range(1, result.rank + 1), shares, "line_points")
    return Chart("rank", "Variability explained", Axis("Rank"), Axis("Share", percent=True), [line])


def _effect_chart(place: int, name: str, effect: PredictorEffect, scale: str) -> Chart:
    count, are_levels = len(effect.values), isinstance(effect.values[0], str)
    if are_levels:
        shown = np.sort(np.argsort(-np.abs(effect.effect), kind="stable")[:_MOST_BARS])
    else:
        shown = thinned(count, _MOST_POINTS)
    x, y = [effect.values[each] for each in shown], [effect.effect[each] for each in shown]
    title = f"Effect of {name}" + (f": the {_MOST_BARS} largest" if are_levels and count > _MOST_BARS else "")
    series = Series("Effect", x, y, "bars" if are_levels else "line")
    return Chart(f"effect_{place}", title, Axis(name), Axis(f"Effect ({scale})"), [series])


def headlines(result: DistanceLogitResult) -> list[Headline]:
    size = [
        Headline("Rank", result.rank),
        Headline("Variability explained", result.explained_variability, "%"),
    ]
    if blocks := result.blocks():
        return [*performance_headlines(blocks), *size]
    return [
        Headline("Cross-validation deviance", result.cross_validation_deviance),
        Headline("Holdout deviance", result.holdout_deviance),
        Headline("Training deviance", result.deviance),
        Headline("Null deviance", result.null_deviance),
        *size,
    ]
