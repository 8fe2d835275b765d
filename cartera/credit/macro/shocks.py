"""`credit/macro-var`: how shocks to the economy reach a default rate."""

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.errors import NumericalError
from cartera.credit.macro import bootstrap
from cartera.credit.macro.autoregression import Autoregression, responses
from cartera.credit.macro.charts import shock_charts, shock_headlines
from cartera.credit.macro.example import EXAMPLE_MODEL
from cartera.credit.macro.fitting import fit_model, summarise
from cartera.credit.macro.request import MacroVarRequest
from cartera.credit.macro.series import places, read_series
from cartera.credit.macro.shocks_result import ImpulseResponse, MacroVarResult, ShockEffect

_FEW_SAMPLES = 200


def macro_var(request: MacroVarRequest, context: Context) -> MacroVarResult:
    """Fit a vector autoregression to a default rate and the economy, and trace each shock through it.

    Responses are in transformed units. The orthogonal ones, their bands and the variance decomposition depend
    on the order of `variables`; the generalized ones do not.
    """
    series = read_series(request)
    names, rate = series.names, series.rate
    signs = np.ones(len(names))
    for place, key in places(request.shock_signs, names, ("shock_signs",)).items():
        signs[place] = request.shock_signs[key]
    model, tried = fit_model(request, series, context)
    bootstrap.check_size(model, request.horizon, request.simulations)
    curves = _curves(model, signs, request.horizon)
    squares = (curves["orthogonal"][:-1] ** 2).cumsum(axis=0)
    shares = squares / squares.sum(axis=2, keepdims=True)
    if not np.isfinite(shares).all():
        raise NumericalError(
            "The model is explosive, and its responses overflow. Shorten the horizon, or difference the "
            "series that trend.",
            field="horizon",
        )
    with context.stage(0, 0.1):
        summary = summarise(request, series, model, tried, context)
    with context.stage(0.1, 0.95):
        samples = bootstrap.resampled_responses(
            model, request.horizon, request.simulations, request.seed, context
        )
    _warn_of_samples(len(samples), request.simulations, context)
    if len(samples):
        samples *= signs
        curves |= bootstrap.percentile_band(samples)._asdict()

    def response(shock: int, to: int) -> ImpulseResponse:
        # Adding 0 clears the minus sign from a reversed response of 0.
        return ImpulseResponse(**{kind: (curve[:, to, shock] + 0).tolist() for kind, curve in curves.items()})

    def effect(shock: int) -> ShockEffect:
        path = curves["orthogonal"][:, rate, shock]
        peak = int(np.abs(path).argmax())
        return ShockEffect(
            direction="rise" if signs[shock] > 0 else "fall",
            size=model.impact[shock, shock],
            peak_response=path[peak],
            peak_step=peak,
            variance_share=shares[-1, rate, shock],
        )

    return MacroVarResult(
        **dict(summary),
        effects_on_default_rate={name: effect(shock) for shock, name in enumerate(names)},
        impulse_responses={
            name: {other: response(shock, to) for to, other in enumerate(names)}
            for shock, name in enumerate(names)
        },
        variance_decomposition={
            name: dict(zip(names, shares[:, to].T.tolist(), strict=True)) for to, name in enumerate(names)
        },
        simulations=len(samples),
    )


def _curves(model: Autoregression, signs: Floats, horizon: int) -> dict[str, Floats]:
    """Each kind of response, by step, responding variable and shock."""
    unit, covariance = responses(model.slopes, np.eye(model.size), horizon), model.covariance
    orthogonal = unit @ model.impact * signs
    return {
        "unit": unit * signs,
        "orthogonal": orthogonal,
        "cumulative": orthogonal.cumsum(axis=0),
        "generalized": unit @ covariance / np.sqrt(np.diag(covariance)) * signs,
    }


def _warn_of_samples(kept: int, asked: int, context: Context) -> None:
    if kept < asked:
        context.warn(
            "bootstrap_samples_dropped",
            f"{asked - kept:,} of {asked:,} bootstrap samples were collinear and are left out of the bands. "
            "The series is very short, or the model explosive.",
        )
    if 0 < kept < _FEW_SAMPLES:
        context.warn(
            "few_simulations",
            f"The bands rest on {kept} samples, so their ends are rough. Ask for {_FEW_SAMPLES} or more.",
        )


def _is_heavy(request: MacroVarRequest) -> bool:
    rows, kept = request.data.height, (request.horizon + 1) * (len(request.variables) + 1) ** 2
    work = (request.simulations + 100) * (bootstrap.refit_work(rows, request.widest_fit) + 100 * kept)
    return rows > 500 or len(request.variables) > 8 or work > 10**8


MACRO_VAR = Calculation(
    name="credit/macro-var",
    summary="How shocks to the economy reach a portfolio's default rate.",
    request=MacroVarRequest,
    result=MacroVarResult,
    function=macro_var,
    example=EXAMPLE_MODEL | {"shock_signs": {"income": -1}, "simulations": 200},
    charts=shock_charts,
    headlines=shock_headlines,
    is_heavy=_is_heavy,
)
