"""`credit/scorecard`: learn a card, test it, and report it."""

from typing import Any

import numpy as np
from scipy import special

from cartera.core.arrays import Floats, Integers
from cartera.core.calculation import Calculation
from cartera.core.coefficients import coefficient_table
from cartera.core.context import Context
from cartera.core.criteria import Score
from cartera.core.formula import INTERCEPT
from cartera.credit.classifier.features import read_main_effects
from cartera.credit.classifier.performance import PerformanceBlocks, Scored, performance_blocks
from cartera.credit.classifier.splitting import RowSplit, split_goods_and_bads
from cartera.credit.scorecard.cautions import (
    no_variable_left,
    warn_of_fit,
    warn_of_overlooked,
    warn_of_sample,
    warn_of_variables,
)
from cartera.credit.scorecard.charts import scorecard_charts, scorecard_headlines
from cartera.credit.scorecard.columns import RankedColumn
from cartera.credit.scorecard.learning import LearntCard, learn_card
from cartera.credit.scorecard.report import stored_card, variable_table
from cartera.credit.scorecard.request import Rules, ScorecardRequest
from cartera.credit.scorecard.result import ScorecardResult, ScorecardStage


def build_scorecard(request: ScorecardRequest, context: Context) -> ScorecardResult:
    """Build a logistic scorecard with points and reason codes, on optimal monotone bins or on ratios.

    The cross-validation repeats the trimming, the binning and the choice of variables in each fold. In a
    prediction, an unseen level has a weight of evidence of 0, with a warning.
    """
    effects = read_main_effects(request.data, request.formula, [request.holdout_column])
    request.check_work(len(effects.features))
    rules, outcomes = Rules.of(request, effects.features), effects.outcomes()
    split = split_goods_and_bads(request, outcomes)
    columns: list[RankedColumn] = []
    for feature in effects.features:
        context.progress(0.1 * len(columns) / len(effects.features))
        columns.append(RankedColumn.of(feature, effects.values(feature)))
    fitted_at = 0.1 + 0.8 / (request.folds + 1)
    with context.stage(0.1, fitted_at):
        card = learn_card(columns, outcomes, split.training, rules, context)
    logit = card.logit
    overlooked = warn_of_overlooked(card, effects.table, rules, context)
    if not logit.names:
        raise no_variable_left(card, overlooked)
    separating = card.candidates.separating(logit)
    warn_of_fit(card, separating, context)
    with context.stage(fitted_at, 0.9):
        near = {} if separating else logit.slopes
        out_of_fold = _cross_validate(columns, outcomes, split, rules, near, context)
    tests = _test_stages(card, outcomes, split, out_of_fold, request, context)
    model = stored_card(card, request, split.training, tests[-1].training.cutoff)
    variables = variable_table(card, model, split.holdout)
    warn_of_variables(variables, context)
    warn_of_sample(card, rules, context)
    if split.holdout is not None:
        held_out = effects.table.take(split.holdout)
        for variable in model.variables:  # For the warnings of unseen levels and missing values.
            variable.coded(held_out, context, "held-out row")
    errors = np.full(len(logit.coefficients), np.nan) if separating else logit.std_errors
    score = Score(logit.log_likelihood, len(logit.coefficients), len(card.used.rows))
    stages = [
        ScorecardStage(
            variables=fit.names,
            log_likelihood=fit.log_likelihood,
            performance=blocks.training,
            cross_validation=blocks.cross_validation,
            holdout=blocks.holdout,
        )
        for fit, blocks in zip(card.stages, tests, strict=True)
    ]
    with context.stage(0.95, 1):
        predictions = request.predictions(model, context)
    return ScorecardResult(
        model_id=context.model_id(),
        rows_used=len(card.used.rows),
        selected=logit.names,
        intercept_shift=model.intercept_shift,
        log_likelihood=logit.log_likelihood,
        aic=score.aic,
        bic=score.bic,
        converged=logit.maximum.converged and not separating,
        variables=variables,
        coefficients=coefficient_table([INTERCEPT, *logit.names], logit.coefficients, errors, 0.95),
        stages=stages if request.stages else [],
        predictions=predictions,
        stored_model=model,
        **tests[-1]._asdict(),
    )


def _cross_validate(
    columns: list[RankedColumn],
    outcomes: Floats,
    split: RowSplit,
    rules: Rules,
    near: dict[str, float],
    context: Context,
) -> Floats | None:
    def fit_and_score(rows: Integers, left_out: Integers, within: Context) -> Floats:
        card = learn_card(columns, outcomes, rows, rules, within, near)
        if not card.logit.names:
            context.warn(
                "fold_without_variables",
                "In some fold no variable was left, so its rows were scored at the bad rate of the others.",
            )
        return card.probabilities(left_out)

    return split.out_of_fold(fit_and_score, context)


def _test_stages(
    card: LearntCard,
    outcomes: Floats,
    split: RowSplit,
    out_of_fold: Floats | None,
    request: ScorecardRequest,
    context: Context,
) -> list[PerformanceBlocks]:
    fitted, tests = card.probabilities(card.used.rows), []
    held = None if split.holdout is None else card.probabilities(split.holdout)

    def scored(rows: Integers | None, probabilities: Floats | None, stage: int) -> Scored | None:
        if rows is None or probabilities is None:
            return None
        return Scored.of(rows, outcomes, probabilities[:, stage])

    for stage in range(len(card.stages)):
        context.progress(0.9 + 0.05 * stage / len(card.stages))
        training = Scored.of(card.used.rows, outcomes, fitted[:, stage])
        others = scored(split.training, out_of_fold, stage), scored(split.holdout, held, stage)
        tests.append(performance_blocks(request, training, *others))
    return tests


def _example() -> dict[str, Any]:
    """Simulated consumer loans."""
    random, count = np.random.RandomState(4), 300  # This generator's stream is frozen.
    age, months = random.randint(20, 70, count), 12 * random.randint(1, 6, count)
    debt_ratio, home = random.beta(2, 4, count).round(2), random.randint(0, 3, count)
    risk = -2 - 0.035 * (age - 40) + 3 * debt_ratio + 0.025 * (months - 36) + 0.6 * (home - 1)
    columns = {
        "bad": (random.rand(count) < special.expit(risk)).astype(int).tolist(),
        "age": age.tolist(),
        "months": months.tolist(),
        "debt_ratio": debt_ratio.tolist(),
        "home": np.array(["owner", "mortgage", "tenant"])[home].tolist(),
    }
    return {
        "data": {"columns": columns},
        "formula": "bad ~ age + months + debt_ratio + home",
        "max_bins": 4,
        "min_bin_share": 0.1,
        "folds": 3,
        "new_data": {"rows": [{"age": 24, "months": 48, "debt_ratio": 0.45, "home": "tenant"}]},
    }


def _is_heavy(request: ScorecardRequest) -> bool:
    rows = request.data.height * (request.folds + 1) + (request.new_data.height if request.new_data else 0)
    is_searching = request.selection == "forward" or request.prebins > 50 or bool(request.stages)
    return rows > 3_000 or request.folds > 5 or len(request.data.names) > 8 or is_searching


SCORECARD = Calculation(
    name="credit/scorecard",
    summary="Build a credit scorecard with points and reason codes.",
    request=ScorecardRequest,
    result=ScorecardResult,
    function=build_scorecard,
    example=_example(),
    charts=scorecard_charts,
    headlines=scorecard_headlines,
    is_heavy=_is_heavy,
)
