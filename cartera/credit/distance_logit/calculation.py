"""`credit/distance-logit`: the fit, its tests on rows that it did not see, and its warnings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.credit.classifier.decisions import decision_errors
from cartera.credit.classifier.features import read_main_effects
from cartera.credit.classifier.performance import Scored, performance_blocks
from cartera.credit.classifier.splitting import split_goods_and_bads, split_rows
from cartera.credit.distance_logit.charts import charts, headlines
from cartera.credit.distance_logit.distance import Cells, take
from cartera.credit.distance_logit.example import EXAMPLE
from cartera.credit.distance_logit.families import Response
from cartera.credit.distance_logit.fitting import DistanceFit, fit_distance
from cartera.credit.distance_logit.model import DistanceModel, EffectTable, Lookup
from cartera.credit.distance_logit.request import DistanceLogitRequest
from cartera.credit.distance_logit.result import (
    MISSING_LABEL,
    DistanceDiscriminant,
    DistanceLogitResult,
    PredictorEffect,
    RankScore,
)

LEAST_ROWS_A_COORDINATE = 5
MOST_AUC_LOSS = 0.05

_Tests = Mapping[str, tuple[Response, Floats]]
"""By block: its rows' response, and a row of figures for each: linear predictor, then discriminant."""


def distance_logit(request: DistanceLogitRequest, context: Context) -> DistanceLogitResult:
    """Regress on the principal coordinates of a distance between rows, with no transformation to choose.

    Each predictor's effect comes out as a table. Judge the model by `cross_validation`, not by `training`.
    """
    formula = read_main_effects(
        request.data, request.formula, [request.weights, request.exposure, request.holdout_column]
    )
    groups = request.groups_of([feature.name for feature in formula.features])
    response = request.response(formula, context)
    if request.family == "binomial":
        split = split_goods_and_bads(request, response.values, response.weights > 0)
    else:
        split = split_rows(request, np.zeros(request.data.height, dtype=np.int64), response.weights > 0)
    columns = {feature.name: formula.values(feature) for feature in formula.features}

    folds_converged: list[bool] = []

    def cells(rows: Integers) -> dict[str, Cells]:
        return {name: take(column, rows) for name, column in columns.items()}

    def fit_and_score(kept: Integers, left_out: Integers, inner: Context) -> Floats:
        own = fit_distance(cells(kept), response.take(kept), groups, request, inner, is_fold=True)
        folds_converged.append(own.converged)
        return _figures(own, cells(left_out))

    training, learnt, turn = cells(split.training), response.take(split.training), 1 / (1 + request.folds)
    with context.stage(0, turn):
        fit = fit_distance(training, learnt, groups, request, context)
    fit.regression.warn_of_surprises(training, "training", context)
    if constant := [quote(name) for name in columns if name not in fit.weights]:
        context.warn("constant_column", f"Constant in the training rows, so left out: {listed(constant)}.")
    tests = {"training": (learnt, _figures(fit, training))}
    if split.holdout is not None:
        fit.regression.warn_of_surprises(held := cells(split.holdout), "held-out", context)
        tests["holdout"] = response.take(split.holdout), _figures(fit, held)
    with context.stage(turn, 1):
        if (pooled := split.out_of_fold(fit_and_score, context)) is not None:
            tests["cross_validation"] = learnt, pooled
    if fit.converged and not all(folds_converged):
        context.warn(
            "fold_separation",
            f"In {folds_converged.count(False)} fold(s) the fit has separation or did not converge, so the "
            "cross-validated figures are rough. Give a penalty, or a lower rank.",
        )
    rank, is_binomial = len(fit.eigenvalues), request.family == "binomial"
    report = _classification(tests, request, context) if is_binomial else _deviances(tests, rank)
    _warn_of_few_rows(learnt, rank, context)
    lookups = fit.regression.lookups
    model = DistanceModel(
        link=response.link,
        intercept=fit.regression.intercept,
        tables=[
            EffectTable.of(each, lookups[each.name]) for each in formula.features if each.name in lookups
        ],
        cutoff=report["training"].cutoff if is_binomial else None,
        exposure=request.exposure,
    )
    path = [RankScore(rank=each, aic=score.aic, bic=score.bic) for each, score in fit.path.items()]
    return DistanceLogitResult(
        model_id=context.model_id(),
        family=request.family,
        rank=rank,
        explained_variability=min(fit.eigenvalues.sum() / fit.variability, 1),
        geometric_variability=fit.variability,
        eigenvalues=fit.eigenvalues.tolist(),
        log_likelihood=fit.score.log_likelihood,
        aic=fit.score.aic,
        bic=fit.score.bic,
        converged=fit.converged,
        rank_path=path or None,
        intercept=model.intercept,
        effects={
            name: _effect(lookup, training[name], learnt.weights, fit.weights[name])
            for name, lookup in lookups.items()
        },
        predictions=request.predictions(model, context),
        stored_model=model,
        **report,
    )


def _figures(fit: DistanceFit, columns: Mapping[str, Cells]) -> Floats:
    return np.column_stack([rule.at(columns) for rule in (fit.regression, fit.discriminant) if rule])


def _effect(lookup: Lookup, cells: Cells, rows: Floats, weight: float) -> PredictorEffect:
    values = lookup.values
    return PredictorEffect(
        importance=np.sqrt(np.average(lookup.at(cells) ** 2, weights=rows)),
        weight=weight,
        values=[each or MISSING_LABEL for each in values] if isinstance(values, list) else values.tolist(),
        effect=lookup.effects.tolist(),
    )


def _classification(tests: _Tests, request: DistanceLogitRequest, context: Context) -> dict[str, Any]:
    scored, errors = {}, {}
    for block, (rows, figures) in tests.items():
        scored[block] = Scored(rows.values, rows.means(figures[:, 0]), rows.weights)
        errors[block] = decision_errors(rows.values, figures[:, 1] > 0, rows.weights, request)
    blocks = performance_blocks(
        request, scored["training"], scored.get("cross_validation"), scored.get("holdout")
    )
    if (fair := blocks.cross_validation) is not None and fair.auc < blocks.training.auc - MOST_AUC_LOSS:
        context.warn(
            "overfitting",
            f"The AUC is {blocks.training.auc:.3f} in training, but {fair.auc:.3f} in cross-validation. "
            "Lower the rank, let bic choose it, or give a penalty.",
        )
    discriminant = DistanceDiscriminant(
        cross_validation=errors.get("cross_validation"),
        holdout=errors.get("holdout"),
        training=errors["training"],
    )
    return blocks._asdict() | {"discriminant": discriminant}


def _deviances(tests: _Tests, rank: int) -> dict[str, Any]:
    report = {f"{block}_deviance": rows.deviance(figures[:, 0]) for block, (rows, figures) in tests.items()}
    rows, figures = tests["training"]
    report["deviance"] = report.pop("training_deviance")
    report["null_deviance"] = rows.deviance(np.full(len(figures), rows.null_predictor()))
    if rows.family == "gamma":
        report["dispersion"] = rows.dispersion(figures[:, 0], rank + 1)
    return report


def _warn_of_few_rows(response: Response, rank: int, context: Context) -> None:
    count, kind = response.weights @ (response.values > 0), "rows with a response above 0"
    if response.family == "binomial":
        count, kind = min((count, "bad rows"), (response.weights.sum() - count, "good rows"))
    if count < LEAST_ROWS_A_COORDINATE * rank:
        context.warn(
            "few_events",
            f"There are {count:,.0f} {kind} for {rank} coordinate(s), under {LEAST_ROWS_A_COORDINATE} for "
            "each. Lower the rank, or give a penalty.",
        )


def _is_heavy(request: DistanceLogitRequest) -> bool:
    cells = request.data.height * len(request.data.names)
    new_rows = 0 if request.new_data is None else request.new_data.height
    return (
        cells * (1 + request.folds) > 4_000
        or cells > 1_000
        or new_rows > 1_000
        or request.rank in ("aic", "bic")
    )


DISTANCE_LOGIT = Calculation(
    name="credit/distance-logit",
    summary="Default probabilities from mixed predictors, by regression on a distance between borrowers.",
    request=DistanceLogitRequest,
    result=DistanceLogitResult,
    function=distance_logit,
    example=EXAMPLE,
    charts=charts,
    headlines=headlines,
    is_heavy=_is_heavy,
)
