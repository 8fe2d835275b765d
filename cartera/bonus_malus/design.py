"""Price the classes of a bonus-malus system."""

from typing import Annotated, Any, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from cartera.bonus_malus import notices
from cartera.bonus_malus.appraisal import curve_frequencies, curves_of, with_nulls
from cartera.bonus_malus.chain import Basis, Chain
from cartera.bonus_malus.charts import design_charts
from cartera.bonus_malus.constraints import Constraints, feasible_shape
from cartera.bonus_malus.design_result import Binding, Design, DesignedScale, Method
from cartera.bonus_malus.goal_programming import fairest_scale
from cartera.bonus_malus.inputs import Frequency, SystemRequest, rescale
from cartera.bonus_malus.least_squares import Programme, nearest_scale
from cartera.bonus_malus.limits import binding_limits
from cartera.bonus_malus.measures import measure
from cartera.bonus_malus.mixing import risks_of
from cartera.bonus_malus.portfolio import Cells, Portfolio, Risks
from cartera.bonus_malus.scales import bayes_scale, falls, linear_scale, target_scale
from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline, words
from cartera.core.errors import LimitError, blame
from cartera.core.next_steps import NextStep
from cartera.core.references import MAIN
from cartera.core.schema import Input, Positive

_MOST_GROUPS = 2_000_000
_CONSTRAINED_METHODS = {"constrained", "goal_programming"}


class PriorClass(Input):
    """A cell of the tariff."""

    weight: Positive
    """Its number of policies, or their share."""
    frequency: Frequency
    """The yearly claim frequency that the tariff expects of them."""


class DesignRequest(SystemRequest):
    """Rules whose classes need a price."""

    methods: Annotated[list[Method], Field(min_length=1, max_length=10)] | None = None
    """`bayes` has the least squared error; `linear` has the least among straight lines, and `constrained`
    within the constraints; `goal_programming` has the least mean absolute unfairness within them. Default:
    the first two, or all four if `constraints` is given."""
    constraints: Annotated[Constraints | None, MAIN] = None
    """They bind only `constrained` and `goal_programming`."""
    a_priori_classes: Annotated[list[PriorClass], Field(min_length=1, max_length=100_000)] | None = None
    """The cells of the tariff, so that the scale does not charge again for what the tariff knows.
    `distribution` then gives only the spread left within a cell; its own mean drops out."""

    @model_validator(mode="after")
    def _check_constraints(self) -> Self:
        if self.constraints is not None:
            with blame("constraints"):
                for position, fixed in enumerate(self.constraints.fixed_levels):
                    self.check_class(fixed.class_, ("fixed_levels", position, "class"))
                if self.uses_constraints:
                    feasible_shape(self.constraints.limits(self.classes, self.entry_class - 1), self.classes)
        return self

    @property
    def chosen_methods(self) -> list[Method]:
        default = get_args(Method) if self.constraints else ("bayes", "linear")
        return list(dict.fromkeys(self.methods or default))

    @property
    def uses_constraints(self) -> bool:
        return not _CONSTRAINED_METHODS.isdisjoint(self.chosen_methods)

    def cells(self) -> Cells:
        """Cells of equal frequency are merged."""
        if self.a_priori_classes is None:
            return Cells.single(self.distribution.mixing_moments().mean)
        frequencies, merged = np.unique(
            [cell.frequency for cell in self.a_priori_classes], return_inverse=True
        )
        weights = rescale([cell.weight for cell in self.a_priori_classes])
        return Cells(frequencies, np.bincount(merged, weights).astype(float))


def design(request: DesignRequest, context: Context) -> Design:
    """Given the rules, price each class: the statistically best scale, and the best one that can be sold.

    The scales are for an open portfolio if seniority weights or a retention are given, and otherwise for a
    closed one in the long run.
    """
    chain = Chain(request.targets(), request.entry_class - 1, context.checkpoint)
    with blame("distribution"):
        risks = risks_of(request.distribution)
    notices.warn_of_rules(chain, context)
    notices.warn_of_risks(risks, context)
    if request.constraints and not request.uses_constraints:
        context.warn(
            "unused_constraints", "No method uses the constraints. Add constrained or goal_programming."
        )
    open_basis = request.open_basis(chain)
    designer = _Designer(request, risks, open_basis or chain.stationary, context)
    portfolio, scales = designer.portfolio, {}
    notices.warn_of_shares(portfolio, risks, "open" if open_basis else "stationary", context)
    for done, method in enumerate(request.chosen_methods, start=1):
        context.progress(done / (len(request.chosen_methods) + 1))
        scales[method] = designer.design(method)
    prior_frequencies = designer.mean * portfolio.per_policy(portfolio.income_shares)
    return Design(
        transitions=(chain.targets + 1).tolist(),
        basis="open" if open_basis else "stationary",
        probabilities=portfolio.shares.tolist(),
        class_prior_frequencies=with_nulls(prior_frequencies) if request.a_priori_classes else None,
        scales=scales,
    )


class _Designer:
    def __init__(self, request: DesignRequest, risks: Risks, basis: Basis, context: Context) -> None:
        cells = request.cells()
        if len(cells.weights) > (most := _MOST_GROUPS // len(risks.values)):
            raise LimitError(
                f"With this law the limit is {most:,} different frequencies; there are "
                f"{len(cells.weights):,}. Round them to fewer digits: equal ones are merged.",
                field="a_priori_classes",
            )
        self.context, self.entry, self.cost = context, request.entry_class - 1, request.mean_claim_cost
        self.constraints = request.constraints or Constraints()
        self.portfolio = Portfolio.spread(risks, cells, basis)
        self.mean = cells.mean
        self.grid = curve_frequencies(risks, self.mean)
        self.grid_laws = basis(self.grid)

    def design(self, method: Method) -> DesignedScale:
        if method == "bayes":
            return self._appraise(method, bayes_scale(self.portfolio))
        if method == "linear":
            line = linear_scale(self.portfolio)
            return self._appraise(method, line.relativities, intercept=line.intercept, slope=line.slope)
        programme = self._programme()
        if method == "constrained":
            relativities = nearest_scale(programme, *target_scale(self.portfolio), self.context.checkpoint)
        else:
            relativities = self._fairest(programme)
        binding = dict.fromkeys(
            (limit.name, limit.subject + 1) for limit in binding_limits(programme.limits, relativities)
        )
        return self._appraise(
            method,
            relativities,
            binding=[Binding(constraint=name, class_=number) for name, number in binding],
        )

    def _programme(self) -> Programme:
        classes = len(self.portfolio.shares)
        limits = self.constraints.limits(classes, self.entry)
        shape = feasible_shape(limits, classes)
        return Programme(limits, self.portfolio.income_shares, self.constraints.income_ratio, shape)

    def _fairest(self, programme: Programme) -> Floats:
        if not self.constraints.caps_the_rise:
            self.context.warn(
                "unlimited_steps",
                "With nothing to cap its rise, the goal_programming scale tends to be a few huge jumps. "
                "Give max_step_ratio, max_level or max_spread.",
            )
        relativities, gap = fairest_scale(self.portfolio, programme, self.context.checkpoint)
        if gap > 1e-7:
            self.context.warn(
                "not_converged",
                f"The goal_programming scale obeys the constraints, but another may be fairer by {gap:.1g}.",
            )
        return relativities

    def _appraise(self, method: Method, relativities: Floats, **extras: Any) -> DesignedScale:
        measures = measure(self.portfolio, relativities, self.entry)
        notices.warn_of_scale(f"{method} scale", relativities, measures, self.context)
        at_entry = relativities[self.entry]
        if not at_entry > 0:
            self.context.warn(
                "no_entry_level",
                f"The {method} scale has no relativity above 0 in the entry class, so its `scale` is null.",
            )
        return DesignedScale(
            **measures._asdict(),
            curves=curves_of(relativities, self.grid, self.grid_laws, self.mean, self.cost),
            relativities=with_nulls(relativities),
            scale=with_nulls(relativities / at_entry) if at_entry > 0 else None,
            premiums=with_nulls(relativities * self.mean * self.cost),
            income_ratio=self.portfolio.income_shares @ np.nan_to_num(relativities),
            monotone=not falls(relativities).size,
            **extras,
        )


def _is_heavy(request: DesignRequest) -> bool:
    many_cells = len(request.a_priori_classes or ()) > 3
    return not request.is_small or many_cells or "goal_programming" in request.chosen_methods


def _headlines(result: Design) -> list[Headline]:
    return [
        Headline("Classes", len(result.probabilities)),
        Headline("Basis", words(result.basis)),
        *(
            Headline(f"Variance explained, {words(method, capital=False)}", scale.explained_variance, "%")
            for method, scale in result.scales.items()
        ),
    ]


def _same_system(request: dict[str, Any], result: object) -> dict[str, Any]:
    """With a priori classes, the law gave only the spread within a cell, and is not the portfolio's."""
    shared = SystemRequest.model_fields.keys() - (
        {"distribution"} if request.get("a_priori_classes") else set()
    )
    return {name: value for name, value in request.items() if name in shared}


DESIGN = Calculation(
    name="bonus-malus/design",
    summary="Price the classes of a bonus-malus system: Bayes, linear and commercially constrained scales.",
    request=DesignRequest,
    result=Design,
    function=design,
    example={
        "distribution": {"family": "negative_binomial", "mean": 0.12, "size": 1.3},
        "mean_claim_cost": 2400,
        "rule": {"classes": 9, "first_claim_step": 2},
        "entry_class": 6,
        "constraints": {"min_step_ratio": 1.05, "max_step_ratio": 1.3, "min_level": 0.5, "max_level": 2},
    },
    charts=design_charts,
    headlines=_headlines,
    is_heavy=_is_heavy,
    next_steps=[
        NextStep("bonus-malus/evaluate", "Audit the scale", "scale", adds=_same_system),
        NextStep(
            "pricing/rate",
            "Rate a portfolio with it as a factor",
            ("tariff", "covers", "cover", "factors", "bonus-malus", "bonus_malus"),
        ),
    ],
)
