"""`solvency/allocate`: apply each principle, and check what it gives."""

from functools import cached_property

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline
from cartera.core.simulation import stream
from cartera.solvency.allocation import inputs, principles
from cartera.solvency.allocation.charts import allocation_charts
from cartera.solvency.allocation.portfolio import Portfolio, memberships
from cartera.solvency.allocation.request import MAX_EXACT_UNITS, AllocationRequest, Principle
from cartera.solvency.allocation.result import Allocation, Allocations, Coalition
from cartera.solvency.allocation.scenarios import ScenarioPortfolio

_FEW_TAIL_SCENARIOS = 20
_LIGHT_STEPS = 30_000_000

_ZERO_DENOMINATORS = {
    "proportional": "the standalone figures add up to 0",
    "incremental_scaled": "the increments add up to 0",
    "covariance": "the total loss does not vary",
    "euler": "the total loss does not vary",
}


def allocate(request: AllocationRequest, context: Context) -> Allocations:
    """Share a portfolio's capital among its units, for pricing and limits.

    The losses are scenarios, or a normal or t law with a given covariance. Each principle's split is checked:
    whether it adds up, and whether a unit or a coalition of units would need less capital on its own.
    """
    inputs.check_work(request)
    portfolio = inputs.portfolio_of(request)
    allocator = _Allocator(request, portfolio, context)
    allocator.warn_of_measure()
    return Allocations(
        total=portfolio.total,
        standalone=allocator.by_name(portfolio.standalone),
        diversification_benefit=portfolio.standalone.sum() - portfolio.total,
        marginal=allocator.marginal_by_name(),
        allocations={
            principle: allocator.apply(principle) for principle in dict.fromkeys(request.principles)
        },
        seed=request.seed if inputs.is_sampled(request) else None,
    )


class _Allocator:
    """Holds what several principles and checks share, so that each coalition is measured once."""

    def __init__(self, request: AllocationRequest, portfolio: Portfolio, context: Context) -> None:
        self._request, self._portfolio, self._context = request, portfolio, context
        self._names = request.units
        self._tolerance = max(1e-9 * abs(portfolio.total), portfolio.rounding)
        self._marginal = portfolio.marginal()
        self._coalitions = portfolio.of_coalitions(context) if len(self._names) <= MAX_EXACT_UNITS else None

    def by_name(self, figures: Floats) -> dict[str, float]:
        return dict(zip(self._names, (figures + 0.0).tolist(), strict=True))  # Adding 0 turns -0.0 into 0.0.

    def marginal_by_name(self) -> dict[str, float | None]:
        if self._marginal is None:
            self._context.warn(
                "zero_denominator", "The marginal capital is null: the total loss does not vary."
            )
            return dict.fromkeys(self._names)
        return {**self.by_name(self._marginal)}

    def apply(self, principle: Principle) -> Allocation | None:
        if principle == "shapley":
            return self._shapley()
        capital = self._capital(principle)
        if capital is None:
            self._context.warn("zero_denominator", f"{principle} is null: {_ZERO_DENOMINATORS[principle]}.")
            return None
        return self._checked(capital)

    def warn_of_measure(self) -> None:
        portfolio = self._portfolio
        if not isinstance(portfolio, ScenarioPortfolio):
            return
        if (count := portfolio.tail_scenarios()) < _FEW_TAIL_SCENARIOS - 1e-6:
            self._context.warn(
                "few_tail_scenarios",
                f"The tail holds only {count:.3g} scenarios, so the capital and its split are unreliable. "
                "Give more scenarios, or lower the level.",
            )
        excess = portfolio.total - portfolio.standalone.sum()
        if self._coalitions is not None:
            excess = np.max(self._coalitions - memberships(len(self._names)) @ portfolio.standalone)
        if self._request.measure.type == "value_at_risk" and excess > self._tolerance:
            self._context.warn(
                "not_subadditive",
                f"VaR is not subadditive here: some units need {excess:.6g} more together than apart. "
                "TVaR never does.",
            )

    def _capital(self, principle: Principle) -> Floats | None:
        portfolio = self._portfolio
        match principle:
            case "proportional":
                return principles.in_proportion(portfolio, portfolio.standalone)
            case "incremental":
                return self._increments
            case "incremental_scaled":
                return principles.in_proportion(portfolio, self._increments)
            case "covariance":
                return principles.by_covariance(portfolio)
            case _:
                return None if self._marginal is None else portfolio.exposures * self._marginal

    @cached_property
    def _increments(self) -> Floats:
        with self._context.stage(0, 0.01):
            return self._portfolio.total - self._portfolio.without_each(self._context)

    def _shapley(self) -> Allocation:
        if self._coalitions is not None:
            return self._checked(principles.exact_shapley(self._coalitions))
        pairs, generator = (self._request.simulations + 1) // 2, stream(self._request.seed, 0)
        return self._checked(*principles.sampled_shapley(self._portfolio, pairs, generator, self._context))

    def _checked(self, capital: Floats, std_errors: Floats | None = None) -> Allocation:
        worst = None
        if self._coalitions is not None:
            members, excess = principles.worst_coalition(capital, self._coalitions)
            worst = Coalition(members=[self._names[unit] for unit in members], excess=excess)
        return Allocation(
            capital=self.by_name(capital),
            share=self._shares(capital),
            return_on_capital=self._returns(capital),
            std_error=None if std_errors is None else self.by_name(std_errors),
            full_allocation=bool(abs(capital.sum() - self._portfolio.total) <= self._tolerance),
            below_standalone=bool((capital <= self._portfolio.standalone + self._tolerance).all()),
            no_undercut=None if worst is None else worst.excess <= self._tolerance,
            worst_coalition=worst,
        )

    def _shares(self, capital: Floats) -> dict[str, float | None]:
        if abs(self._portfolio.total) <= self._portfolio.rounding:
            self._context.warn("zero_denominator", "The shares are null: the total capital is 0.")
            return dict.fromkeys(self._names)
        return {**self.by_name(capital / self._portfolio.total)}

    def _returns(self, capital: Floats) -> dict[str, float | None]:
        returns: dict[str, float | None] = dict.fromkeys(self._names)
        held = self.by_name(capital)
        for name, profit in self._request.expected_profit.items():
            if held[name] > self._portfolio.rounding:
                returns[name] = profit / held[name]
            else:
                self._context.warn("no_capital", "A return is null where the unit's capital is not positive.")
        return returns


def _headlines(result: Allocations) -> list[Headline]:
    return [
        Headline("Total capital", result.total),
        Headline("Sum of standalone capital", sum(result.standalone.values())),
        Headline("Diversification benefit", result.diversification_benefit),
        Headline("Units", len(result.standalone)),
    ]


ALLOCATE = Calculation(
    name="solvency/allocate",
    summary="Share capital among units by six principles, Euler's and Shapley's among them, and check each.",
    request=AllocationRequest,
    result=Allocations,
    function=allocate,
    example={
        "names": ["motor", "property", "liability"],
        "means": [120.0, 75.0, 40.0],
        "covariance": [[144.0, 60.0, 54.0], [60.0, 400.0, 45.0], [54.0, 45.0, 81.0]],
        "df": 6.0,
        "measure": {"type": "tail_value_at_risk", "level": 0.99},
        "subtract_mean": True,
        "expected_profit": {"motor": 4.0, "property": 6.5, "liability": 2.0},
    },
    charts=allocation_charts,
    headlines=_headlines,
    is_heavy=lambda request: inputs.steps(request) > _LIGHT_STEPS,
)
