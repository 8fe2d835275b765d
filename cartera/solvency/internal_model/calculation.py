"""`solvency/internal-model`: capital for next year's technical result."""

import math
from typing import Any, NamedTuple

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline
from cartera.core.errors import InputError, blame, listed, quote, suggest
from cartera.core.simulation import Estimate
from cartera.distributions.losses import Empirical, LossLaw, Normal, StudentT
from cartera.solvency.copulas import Copula, EllipticalCopula, GaussianCopula, StudentTCopula
from cartera.solvency.correlation import Correlation
from cartera.solvency.internal_model.accounts import Outlook, from_forecasts, from_history
from cartera.solvency.internal_model.charts import model_charts
from cartera.solvency.internal_model.formulas import residual_correlation, total_sd
from cartera.solvency.internal_model.request import CorrelatedLines, InternalModelRequest, StudentTLines
from cartera.solvency.internal_model.result import InternalModel, Line
from cartera.solvency.simulation.batches import CapitalBatches
from cartera.solvency.simulation.engine import simulate_capital
from cartera.solvency.standard_formula.parameters import SEGMENTS, segment_correlation, segment_named
from cartera.solvency.unit_law import UnitLaw


class _Total(NamedTuple):
    scr: Estimate
    contributions: list[Estimate]
    capital_level: Estimate | None
    correlation: Floats | None
    repair_distance: float | None
    simulations: int | None = None


def internal_model(request: InternalModelRequest, context: Context) -> InternalModel:
    """Build a first internal model from technical accounts: each line's trend gives next year's result and
    its standard deviation, and a copula joins the lines. Forecasts can be given in place of the history.

    The capital is the value at risk of the loss less its mean. It is exact where the lines are jointly
    normal or t, and simulated otherwise. Give the standard formula's SCR as `capital` to see what
    confidence level it buys under this model.
    """
    outlook = _outlook(request, context)
    copula, margin = _copula(request, outlook, context), UnitLaw(request.margin_df)
    exact = request.is_exact
    if exact and isinstance(copula, EllipticalCopula):
        total = _exact(outlook.sds, margin, copula, request, context)
    else:
        total = _simulated(outlook.sds, margin, copula, request, context)
    standalone = margin.quantile(request.level) * outlook.sds
    return InternalModel(
        expected_result=math.fsum(outlook.expected),
        scr=total.scr,
        method="exact" if exact else "simulation",
        capital_level=total.capital_level,
        scr_independent=UnitLaw().quantile(request.level) * math.hypot(*outlook.sds),
        scr_comonotone=math.fsum(standalone),
        correlation=None if total.correlation is None else total.correlation.tolist(),
        repair_distance=total.repair_distance,
        lines={
            name: Line(
                expected_result=outlook.expected[index],
                sd=outlook.sds[index],
                standalone_scr=standalone[index],
                scr_contribution=total.contributions[index],
                past_results=None if outlook.results is None else outlook.results[index].tolist(),
            )
            for index, name in enumerate(outlook.lines)
        },
        years=None if outlook.years is None else outlook.years.astype(int).tolist(),
        simulations=total.simulations,
        seed=None if exact else request.seed,
    )


def _outlook(request: InternalModelRequest, context: Context) -> Outlook:
    if request.input == "forecasts":
        outlook = from_forecasts(request.data, context)
    else:
        joint = request.components == "joint"
        outlook = from_history(request.data, request.forecast_variance, context, joint=joint)
    if certain := [quote(outlook.lines[index]) for index in np.flatnonzero(outlook.sds == 0)]:
        context.warn("no_variation", f"The result of {listed(certain)} does not vary, so it gets no capital.")
    return outlook


def _copula(request: InternalModelRequest, outlook: Outlook, context: Context) -> Copula:
    given = request.copula
    if not isinstance(given, CorrelatedLines):
        return given
    with blame("copula", "correlation"):
        correlation = _correlation(given, outlook, context)
    matrix = {"correlation": correlation, "names": given.names}
    copula = (
        StudentTCopula(**matrix, df=given.df)
        if isinstance(given, StudentTLines)
        else GaussianCopula(**matrix)
    )
    with blame("copula"):
        return copula.matched_to(outlook.lines, context)


def _correlation(given: CorrelatedLines, outlook: Outlook, context: Context) -> Correlation:
    if not isinstance(given.correlation, str | None):
        return given.correlation
    if given.correlation == "standard" or outlook.residuals is None:
        return _standard_correlation(outlook.lines).tolist()
    lines, years = outlook.residuals.shape
    if years - 2 < lines:
        context.warn(
            "singular_correlation",
            f"{years} years are too few for the correlations of {lines} lines: the matrix is singular, so "
            "some mixes of lines seem free of risk. Consider the standard matrix, or one of your own.",
        )
    return residual_correlation(outlook.residuals).tolist()


def _standard_correlation(lines: list[str]) -> Floats:
    if len(lines) == 1:
        return np.ones((1, 1))
    lines = [segment_named(line) for line in lines]
    if unknown := [line for line in lines if line not in SEGMENTS]:
        raise InputError(
            f"The standard matrix has no segment {quote(unknown[0])}. Give a correlation of your own, or "
            f"name the lines as segments. {suggest(unknown[0], SEGMENTS)}"
        )
    return segment_correlation(lines)


def _exact(
    sds: Floats, margin: UnitLaw, copula: EllipticalCopula, request: InternalModelRequest, context: Context
) -> _Total:
    with blame("copula"):
        matrix, moved = copula.settled(
            len(sds), repair=request.repair_correlation, checkpoint=context.checkpoint
        )
    if moved:
        context.warn(
            "correlation_repaired",
            f"The lines cannot have these correlations together. The nearest valid ones, {moved:.3g} away, "
            "are in correlation.",
        )
    sd, shares = total_sd(sds, matrix)
    multiple, level = margin.quantile(request.level), None
    if request.capital is not None:
        level = _certain(margin.cdf(request.capital / sd) if sd else float(request.capital >= 0))
    return _Total(_certain(multiple * sd), list(map(_certain, multiple * shares)), level, matrix, moved)


def _certain(figure: float) -> Estimate:
    return Estimate(estimate=figure, std_error=0.0)


def _simulated(
    sds: Floats, margin: UnitLaw, copula: Copula, request: InternalModelRequest, context: Context
) -> _Total:
    request.check_model(copula, len(sds))
    run = simulate_capital([_centred_loss(sd, margin) for sd in sds], copula, request, context)
    return _Total(
        run.scr,
        run.scr_contributions,
        run.capital_level,
        run.correlation,
        run.repair_distance,
        run.simulations,
    )


def _centred_loss(sd: float, margin: UnitLaw) -> LossLaw:
    """Capital is measured from the mean, so the expected result plays no part in it."""
    if sd == 0:
        return Empirical(values=[0.0])
    if margin.df is None:
        return Normal(mean=0, sd=sd)
    return StudentT(location=0, scale=sd * margin.scale, df=margin.df)


def _is_heavy(request: InternalModelRequest) -> bool:
    return not request.is_exact or request.repair_correlation or request.data.height > 2_000


_EXAMPLE: dict[str, list[Any]] = {
    "line": ["motor"] * 10 + ["home"] * 10,
    "year": [*range(2016, 2026)] * 2,
    "premiums": [62, 64, 66, 70, 70, 72, 77, 80, 86, 89, 28, 29, 31, 32, 34, 35, 38, 39, 42, 44],
    "claims": [44, 48, 47, 52, 46, 52, 59, 64, 62, 66, 16, 20, 18, 22, 19, 26, 23, 28, 24, 27],
    "expenses": [14, 14, 15, 15, 15, 16, 17, 17, 18, 19, 8, 9, 9, 9, 10, 10, 11, 11, 12, 13],
}


def _headlines(result: InternalModel) -> list[Headline]:
    figures = [
        Headline("SCR", result.scr.estimate, std_error=result.scr.std_error),
        Headline("SCR if independent", result.scr_independent),
        Headline("SCR if comonotone", result.scr_comonotone),
        Headline("Expected result", result.expected_result),
    ]
    if covered := result.capital_level:
        figures.append(Headline("Level of the capital held", covered.estimate, "%", covered.std_error))
    return figures


INTERNAL_MODEL = Calculation(
    name="solvency/internal-model",
    summary="A first internal model from technical accounts: next year's result, and the capital it needs.",
    request=InternalModelRequest,
    result=InternalModel,
    function=internal_model,
    example={"data": {"columns": _EXAMPLE}, "capital": 15.0},
    charts=model_charts,
    headlines=_headlines,
    is_heavy=_is_heavy,
    parts=(CapitalBatches,),
)
