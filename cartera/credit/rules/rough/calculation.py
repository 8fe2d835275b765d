"""`credit/rough-set`: which factors are redundant, and the certain rules that the rest give."""

from functools import partial
from typing import Annotated

from pydantic import Field

from cartera.core.calculation import Calculation
from cartera.core.charts import Chart
from cartera.core.context import Context
from cartera.core.display import By, FirstOf, Headline, Shown
from cartera.core.models import ModelFit, PredictedRow
from cartera.core.schema import Schema
from cartera.credit.rules import example
from cartera.credit.rules.assessment import RulesTested, assess
from cartera.credit.rules.cases import RulesRequest, read_cases
from cartera.credit.rules.charts import accuracy_charts, accuracy_headlines, variables_chart
from cartera.credit.rules.rough.model import RoughSetModel
from cartera.credit.rules.rough.reducts import MOST_SEARCHED
from cartera.credit.rules.wording import ClassRule, reported_rule

MOST_LISTED = 200
_READABLE_RULES = 100


class RoughSetRequest(RulesRequest):
    bins: Annotated[int, Field(ge=2, le=10_000)] = 4
    """A number with more distinct values than this is cut into as many bins of about equal size."""


class VariableNeed(Schema):
    """How much a predictor is needed."""

    significance: Annotated[float, Shown.PERCENT]
    """The quality that is lost without it."""
    reducts: int
    """How many of the reducts it is in."""
    cuts: Annotated[list[float] | None, By("Cut"), Shown.INTERNAL]
    """The upper ends of its bins. Null if each value is a bin."""


class _Reducts(Schema):
    model_id: str | None
    """For `POST /v1/models/{id}/predict`. Null in Python."""
    positive_class: str | None
    """The event, which the performance figures call bad. Null with more than two classes."""
    quality: Annotated[float, Shown.PERCENT]
    """The share of training rows that agree on all predictors only with rows of their own class."""
    core_size: int
    """How many predictors are in the core."""
    reduct_count: int
    """How many reducts were found."""
    exhaustive: bool
    """Whether those are all that exist."""
    rule_count: int
    """How many rules the first reduct gives."""
    core: list[str]
    """The predictors that every reduct needs."""
    redundant: list[str]
    """The predictors that are in none of the reducts found."""
    variables: Annotated[dict[str, VariableNeed], By("Predictor")]
    """How much each predictor is needed."""
    reducts: Annotated[list[list[str]], By("Reduct", "Predictor", across=True)]
    """The least sets of predictors that keep the quality, shortest first."""
    rules: Annotated[list[ClassRule], By("Rule", first=0), FirstOf("rule_count")]
    """The 200 that match most training rows. All the rules that match a row vote on it."""
    predictions: Annotated[list[PredictedRow], By("Row"), Shown.WORDS]
    """For `new_data`."""


class RoughSetResult(ModelFit, RulesTested, _Reducts):
    """Reducts, the rules of the first, and how well they classify."""

    stored_model: RoughSetModel
    """What `POST /v1/models/{id}/predict` uses: the bins and all the rules."""


def fit_rough_set(request: RoughSetRequest, context: Context) -> RoughSetResult:
    """Find the least sets of factors that tell the classes apart as well as all do, and classify by one.

    A missing value is a value of its own. A row that no rule matches gets the training rows' class shares.
    """
    from cartera.credit.rules.rough.learning import RoughSet, learn_rough_rules  # Imports numba.

    cases, split = read_cases(request, context)
    rough, first = RoughSet(cases.take(split.training), request.bins, context), 0.9 / (request.folds + 1)
    with context.stage(0, first / 2):
        reducts = list(rough.table.reducts(context))
    with context.stage(first / 2, first):
        model = rough.model(reducts[0], context)
    table, names, rows = rough.table, [each.name for each in cases.features], len(split.training)
    _warn(len(model.rules), table.is_searchable, context)
    with context.stage(first, 0.98):
        tested = assess(model, partial(learn_rough_rules, bins=request.bins), request, cases, split, context)
    variables = {
        variable.name: VariableNeed(
            significance=table.losses[column] / rows,
            reducts=sum(column in reduct for reduct in reducts),
            cuts=variable.cuts,
        )
        for column, variable in enumerate(rough.variables)
    }
    return RoughSetResult(
        model_id=context.model_id(),
        positive_class=None if cases.positive is None else cases.labels[cases.positive],
        quality=table.certain / rows,
        core_size=len(table.core),
        reduct_count=len(reducts),
        exhaustive=table.is_searchable,
        rule_count=len(model.rules),
        core=[names[column] for column in table.core],
        redundant=[name for name, need in variables.items() if not need.reducts],
        variables=variables,
        reducts=[[names[column] for column in reduct] for reduct in reducts],
        rules=[_reported(model, number) for number in range(min(len(model.rules), MOST_LISTED))],
        predictions=request.predictions(model, context),
        stored_model=model,
        **dict(tested),
    )


def _reported(model: RoughSetModel, rule: int) -> ClassRule:
    shares = [float(place == model.rules[rule][-1]) for place in range(len(model.labels))]
    return reported_rule(model, model.text(rule), model.conditions(rule), shares, model.supports[rule])


def _warn(rules: int, is_exhaustive: bool, context: Context) -> None:
    if not rules:
        context.warn(
            "default_rule_only",
            "No group of like rows has one class only, so there is no rule and the reduct is empty. "
            "Use more bins or more predictors, or a decision list.",
        )
    if rules > _READABLE_RULES:
        context.warn("many_rules", f"There are {rules:,} rules. Use fewer bins or predictors for fewer.")
    if not is_exhaustive:
        context.warn(
            "one_reduct_only",
            f"Over {MOST_SEARCHED} predictors are outside the core, so one reduct was found. "
            "There may be shorter ones, and they may use predictors that are listed as redundant.",
        )


def _charts(result: RoughSetResult) -> list[Chart]:
    losses = {name: need.significance for name, need in result.variables.items()}
    chart = variables_chart(
        "significance", "Significance of each predictor", "Quality lost without it", losses
    )
    return [chart, *accuracy_charts(result)]


def _headlines(result: RoughSetResult) -> list[Headline]:
    return [
        Headline("Quality", result.quality, "%"),
        Headline("Predictors needed", f"{len(result.reducts[0])} of {len(result.variables)}"),
        Headline("Rules", result.rule_count),
        *accuracy_headlines(result),
    ]


ROUGH_SET = Calculation(
    name="credit/rough-set",
    summary="Find the redundant factors by rough sets, and classify with the rest.",
    request=RoughSetRequest,
    result=RoughSetResult,
    function=fit_rough_set,
    example={"data": example.policies(), "formula": example.FORMULA, "bins": 4},
    charts=_charts,
    headlines=_headlines,
    is_heavy=lambda request: True,  # Only workers keep the compiled loops loaded.
)
