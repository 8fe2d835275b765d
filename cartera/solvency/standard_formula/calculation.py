"""`solvency/standard-formula`: from segments to modules to the SCR."""

import numpy as np

from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline
from cartera.core.errors import InputError, suggest
from cartera.core.schema import Input
from cartera.solvency.standard_formula import formulas, parameters
from cartera.solvency.standard_formula.charts import standard_formula_charts
from cartera.solvency.standard_formula.parameters import Correlations
from cartera.solvency.standard_formula.request import SegmentOptions, StandardFormulaRequest
from cartera.solvency.standard_formula.result import (
    ModuleRisk,
    PremiumReserveRisk,
    SegmentRisk,
    StandardFormula,
)
from cartera.solvency.standard_formula.segments import assess_segment, read_volumes

_OPERATIONAL_CAP = 0.3


def standard_formula(request: StandardFormulaRequest, context: Context) -> StandardFormula:
    """The Solvency II capital requirement by the standard formula.

    Non-life premium and reserve risk is computed from volumes by segment and region. It is then combined with
    the charges given for the other modules. Each segment and module gets its contribution to the total.
    """
    premium_reserve, segments = _combine_segments(
        _assess_segments(request, context), lognormal=request.calibration == "qis5"
    )
    charges = _module_charges(request, premium_reserve.scr)
    combined = _combine(charges, parameters.BASIC_SCR)
    basic_scr = combined.total + request.modules.intangible
    scr = _adjusted(basic_scr, request, context)
    if request.own_funds is not None and scr == 0:
        context.warn("undefined_figure", "The SCR is 0, so the solvency ratio is null.")
    elif request.own_funds is not None and request.missing_modules:
        context.warn(
            "modules_missing",
            "The solvency ratio is incomplete. These charges are 0, which understates the SCR: "
            f"{', '.join(request.missing_modules)}. Give each one, or list it in `not_applicable` if the "
            "undertaking has no such risk.",
        )
    return StandardFormula(
        calibration=request.calibration,
        premium_reserve=premium_reserve,
        segments=segments,
        modules={
            name: ModuleRisk(scr=charge, contribution=combined.total * share)
            for (name, charge), share in zip(charges.items(), combined.shares, strict=True)
        },
        basic_scr=basic_scr,
        scr=scr,
        solvency_ratio=None if request.own_funds is None or scr == 0 else request.own_funds / scr,
        missing_modules=request.missing_modules,
    )


def _assess_segments(request: StandardFormulaRequest, context: Context) -> dict[str, SegmentRisk]:
    volumes = read_volumes(request.data, context)
    for name in request.segments:
        if name not in volumes:
            raise InputError(
                f"The data have no row for {name}. {suggest(name, volumes)}", field=("segments", name)
            )
    return {
        name: assess_segment(
            name, own, request.segments.get(name, SegmentOptions()), request.calibration, context
        )
        for name, own in volumes.items()
    }


def _combine_segments(
    segments: dict[str, SegmentRisk], *, lognormal: bool
) -> tuple[PremiumReserveRisk, dict[str, SegmentRisk]]:
    volume = sum(risk.volume for risk in segments.values())
    if volume == 0:
        raise InputError("The total volume is 0. Give a segment with premiums or a reserve.", field="data")
    deviations = np.array([risk.sd * (risk.volume / volume) for risk in segments.values()])
    sd, shares = formulas.combine(deviations, parameters.segment_correlation(list(segments)))
    scr = formulas.charge(volume, sd, lognormal=lognormal)
    whole = PremiumReserveRisk(
        scr=scr,
        volume=volume,
        sd=sd,
        scr_independent=formulas.charge(volume, float(np.linalg.norm(deviations)), lognormal=lognormal),
        scr_comonotone=formulas.charge(volume, float(deviations.sum()), lognormal=lognormal),
    )
    return whole, {
        name: risk.model_copy(update={"contribution": scr * float(share)})
        for (name, risk), share in zip(segments.items(), shares, strict=True)
    }


def _module_charges(request: StandardFormulaRequest, premium_reserve: float) -> dict[str, float]:
    given = request.modules
    market = parameters.market_correlations(
        request.calibration, rates_fall=request.interest_scenario == "down"
    )
    non_life = {
        "premium_reserve": premium_reserve,
        "catastrophe": given.non_life_catastrophe,
        "lapse": given.non_life_lapse,
    }
    return {
        "market": _rolled_up(given.market, market),
        "default": given.default,
        "life": _rolled_up(given.life, parameters.LIFE),
        "health": _rolled_up(given.health, parameters.HEALTH),
        "non_life": _combine(non_life, parameters.NON_LIFE).total,
    }


def _rolled_up(module: float | Input, correlations: Correlations) -> float:
    return _combine(module.model_dump(), correlations).total if isinstance(module, Input) else module


def _combine(charges: dict[str, float], correlations: Correlations) -> formulas.Combined:
    return formulas.combine(np.array(list(charges.values())), correlations.between(list(charges)))


def _adjusted(basic_scr: float, request: StandardFormulaRequest, context: Context) -> float:
    if request.operational > _OPERATIONAL_CAP * basic_scr:
        context.warn(
            "operational_above_cap",
            f"Operational risk is above {_OPERATIONAL_CAP:.0%} of the basic SCR of {basic_scr:.6g}, which "
            "the rules allow only for the expenses of unit-linked business. It was used as given.",
        )
    gross = basic_scr + request.operational
    if request.loss_absorbency > gross:
        raise InputError(
            f"No more can be absorbed than the basic SCR and operational risk, together {gross:.10g}. "
            "Check the amount and its unit.",
            field="loss_absorbency",
        )
    return gross - request.loss_absorbency


def _headlines(result: StandardFormula) -> list[Headline]:
    note = " (incomplete)" if result.missing_modules else ""
    return [
        Headline(f"SCR{note}", result.scr),
        Headline("Basic SCR", result.basic_scr),
        Headline("Premium and reserve risk", result.premium_reserve.scr),
        Headline(f"Solvency ratio{note}", result.solvency_ratio, "%"),
    ]


STANDARD_FORMULA = Calculation(
    name="solvency/standard-formula",
    summary="The Solvency II capital requirement by the standard formula, from non-life volumes by segment.",
    request=StandardFormulaRequest,
    result=StandardFormula,
    function=standard_formula,
    example={
        "data": {
            "columns": {
                "segment": ["motor_liability", "motor_liability", "fire_property", "general_liability"],
                "region": ["south", "west", "south", "south"],
                "premium_last": [100.0, 60.0, 80.0, 30.0],
                "premium_next": [110.0, 55.0, 84.0, 35.0],
                "reserve": [180.0, 70.0, 35.0, 120.0],
            }
        },
        "segments": {"general_liability": {"reserve_sd": 0.08, "years": 9}},
        "modules": {
            "non_life_catastrophe": 25.0,
            "default": 8.0,
            "market": {"interest": 12.0, "equity": 30.0},
        },
        "interest_scenario": "up",
        "operational": 9.0,
        "own_funds": 260.0,
        "not_applicable": ["non_life_lapse"],
    },
    charts=standard_formula_charts,
    headlines=_headlines,
    is_heavy=lambda request: False,
)
