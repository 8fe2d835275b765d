"""The calculation `solvency/simulate`."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline, level
from cartera.core.errors import InputError, blame, listed, quote
from cartera.core.references import Hint, OrJob
from cartera.core.schema import Input, Name
from cartera.distributions.law import DISTRIBUTION
from cartera.distributions.losses import AnyLossLaw, Empirical, LossLaw
from cartera.solvency.bounds import value_at_risk_bounds
from cartera.solvency.copulas import COPULA, MAX_RISKS, AnyCopula
from cartera.solvency.simulation.batches import CapitalBatches
from cartera.solvency.simulation.charts import capital_charts
from cartera.solvency.simulation.engine import Capital, simulate_capital
from cartera.solvency.simulation.options import SimulationOptions
from cartera.solvency.simulation.result import LossCurve, RiskCapital, SimulatedCapital

_NOTICEABLE = 0.02
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(6)


class Risk(Input):
    """One source of loss."""

    name: Name
    """What the result calls it."""
    distribution: Annotated[AnyLossLaw, OrJob(DISTRIBUTION)]
    """The law of its loss over the period, with a finite mean. A gain is a negative loss."""

    @model_validator(mode="after")
    def _check_mean(self) -> Self:
        if self.distribution.tail_index <= 1:
            raise InputError(
                f"This law has no finite mean (its tail index is {self.distribution.tail_index:g}), and "
                "capital is measured from the mean. Give one with a lighter tail, or limit the loss.",
                field="distribution",
            )
        return self


class SimulateRequest(SimulationOptions):
    risks: list[Risk] = Field(min_length=1, max_length=MAX_RISKS)
    """The risks to add up."""
    copula: Annotated[AnyCopula, OrJob(COPULA), Hint("x-labels", "risks/name")]
    """How they move together."""
    bounds: bool = False
    """Also give the least and the greatest value at risk that any copula could give."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [risk.name for risk in self.risks]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise InputError(
                    f"Two risks are called {quote(name)}. Give each its own name.",
                    field=("risks", index, "name"),
                )
        self.check_model(self.copula, len(self.risks))
        return self


def simulate(request: SimulateRequest, context: Context) -> SimulatedCapital:
    """Add up any risks under a copula by simulation: the value at risk, the tail value at risk and the SCR
    of the total, what each risk contributes, and the standard error of every simulated figure.

    Memory does not grow with the number of scenarios, and a seed gives the same figures on any number of
    workers.
    """
    laws, bounds = [risk.distribution for risk in request.risks], None
    with blame("copula"):
        copula = request.copula.matched_to([risk.name for risk in request.risks], context)
    with context.stage(0, 0.8 if request.bounds else 1):
        capital = simulate_capital(laws, copula, request, context)
    if request.bounds:
        with context.stage(0.8, 1):
            bounds = value_at_risk_bounds(laws, request.level, request.seed, context)
    _warn_of_margins(request, capital, context)
    diversification, diversification_error = _diversification(capital, context)
    return SimulatedCapital(
        level=request.level,
        mean=capital.mean,
        sd=None if capital.sd is None else capital.sd.estimate,
        sd_std_error=None if capital.sd is None else capital.sd.std_error,
        value_at_risk=capital.value_at_risk,
        tail_value_at_risk=capital.tail_value_at_risk,
        scr=capital.scr,
        capital_level=capital.capital_level,
        diversification=diversification,
        diversification_std_error=diversification_error,
        risks={risk.name: _risk_capital(capital, index) for index, risk in enumerate(request.risks)},
        correlation=None if capital.correlation is None else capital.correlation.tolist(),
        repair_distance=capital.repair_distance,
        bounds=bounds,
        loss_curve=LossCurve(losses=capital.losses.tolist(), exceedance=capital.exceedance.tolist()),
        simulations=capital.simulations,
        seed=request.seed,
    )


def _risk_capital(capital: Capital, index: int) -> RiskCapital:
    return RiskCapital(
        mean=capital.means[index],
        standalone_scr=capital.standalone_scrs[index],
        scr_contribution=capital.scr_contributions[index],
        tail_contribution=capital.tail_contributions[index],
    )


def _diversification(capital: Capital, context: Context) -> tuple[float | None, float | None]:
    standalone, error = math.fsum(capital.standalone_scrs), capital.scr.std_error
    if standalone > 0:
        return 1 - capital.scr.estimate / standalone, None if error is None else error / standalone
    context.warn(
        "undefined_figure",
        f"The standalone SCRs add up to {standalone:.6g}, so diversification, a share of that sum, is null.",
    )
    return None, None


def _warn_of_margins(request: SimulateRequest, capital: Capital, context: Context) -> None:
    if capital.sd is None:
        heavy = [risk for risk in request.risks if math.isinf(risk.distribution.central_moment(2))]
        context.warn(
            "infinite_variance",
            f"The variance of {_named(heavy)} is infinite, so sd is null. The tail value at risk and the "
            "contributions to it are then often too low, by more than their standard errors say.",
        )
    elif heavy := [risk for risk in request.risks if _outruns(risk.distribution, request.level, capital)]:
        context.warn(
            "heavy_tail",
            f"Losses of {_named(heavy)} that are too rare for this run to meet make up much of the tail. The "
            "tail value at risk, the contributions to it and sd may be too low, by more than their standard "
            "errors say. Ask for more simulations, or limit the loss.",
        )
    short = [
        risk
        for risk in request.risks
        if isinstance(risk.distribution, Empirical)
        and len(risk.distribution.values) * (1 - request.level) < 1 - 1e-9
    ]
    if short:
        context.warn(
            "short_sample",
            f"The sample of {_named(short)} has under {1 / (1 - request.level):,.0f} values, too few to "
            "show this level, and no scenario goes beyond its greatest. Consider a fitted law.",
        )


def _outruns(law: LossLaw, level: float, capital: Capital) -> bool:
    """Whether the law's part beyond the run's reach would move the tail value at risk noticeably."""
    # The mean excess over the quantile at 1/simulations: roughly, but far more cheaply than by `stop_loss`.
    far = law.inverse_survival(np.exp(-np.append(0, _NODES)) / capital.simulations)
    unseen = float(_WEIGHTS @ (far[1:] - far[0])) / capital.simulations / (1 - level)
    return unseen > _NOTICEABLE * max(capital.tail_value_at_risk.estimate - capital.mean, 0.0)


def _named(risks: list[Risk]) -> str:
    return listed([quote(risk.name) for risk in risks])


def _headlines(result: SimulatedCapital) -> list[Headline]:
    at = level(result.level)
    estimates = {
        "SCR": result.scr,
        f"VaR {at}": result.value_at_risk,
        f"TVaR {at}": result.tail_value_at_risk,
    }
    return [
        *(Headline(label, each.estimate, std_error=each.std_error) for label, each in estimates.items()),
        Headline("Mean", result.mean),
        Headline("Diversification", result.diversification, "%", result.diversification_std_error),
        Headline("Scenarios", result.simulations),
    ]


SIMULATE = Calculation(
    name="solvency/simulate",
    summary="Capital for any risks under a copula: its amount, its error and who consumes it.",
    request=SimulateRequest,
    result=SimulatedCapital,
    function=simulate,
    example={
        "risks": [
            {"name": "motor", "distribution": {"family": "gamma", "shape": 25.0, "scale": 8.0}},
            {"name": "property", "distribution": {"family": "lognormal", "meanlog": 4.5, "sdlog": 0.45}},
            {"name": "market", "distribution": {"family": "normal", "mean": -12.0, "sd": 30.0}},
        ],
        "copula": {"family": "student_t", "df": 4.0, "correlation": 0.25},
        "level": 0.995,
        "simulations": 200_000,
        "capital": 300.0,
        "seed": 2026,
    },
    charts=capital_charts,
    headlines=_headlines,
    is_heavy=lambda request: True,  # Even the smallest run may have to load or compile the kernels.
    parts=(CapitalBatches,),
)
