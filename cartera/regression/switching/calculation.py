"""`regression/switching`: what a claim would have cost by the other road."""

from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.criteria import Score
from cartera.core.display import Headline
from cartera.core.regression import fit_statistics
from cartera.regression.switching.cautions import warn_of_fit, warn_of_identification
from cartera.regression.switching.charts import charts
from cartera.regression.switching.problem import read_problem
from cartera.regression.switching.report import Report
from cartera.regression.switching.request import SwitchingRequest
from cartera.regression.switching.result import SwitchingFit, TwoStepFit
from cartera.regression.switching.search import search


def fit_switching(request: SwitchingRequest, context: Context) -> SwitchingFit:
    """Fit a choice between two regimes, such as court or settlement, together with the outcome in each.

    Those who choose a regime differ from the others in ways that the data do not show, which biases a plain
    regression. This model lets the errors of the choice and of the outcomes be correlated, and estimates what
    each row would have cost in the other regime. With `model: selection` it is Heckman's model, for an
    outcome that is seen in one regime only.
    """
    problem = read_problem(request, context)
    warn_of_identification(request, problem.sample, context)
    with context.stage(0.1, 0.95):
        found = search(problem.likelihood, context, is_global=request.search == "global")
    best, steps = found.optima[0]
    score = Score(problem.log_likelihood(best.log_likelihood), len(best.point), problem.sample.observations)
    report, has_both = Report(request, problem, found), request.model == "switching"
    model = report.stored_model()
    fit = SwitchingFit(
        **fit_statistics(score, converged=best.converged, iterations=steps),
        rows_dropped=problem.sample.rows_dropped,
        selection=report.selection(),
        regime_0=report.regime(0) if has_both else None,
        regime_1=report.regime(1),
        optima=report.optima(),
        two_step=TwoStepFit(regime_0=report.two_step(0), regime_1=report.two_step(1)),
        independence_test=report.independence_test(),
        effects=report.effects(of_amount=False) if has_both else None,
        amount_effects=report.effects(of_amount=True) if has_both and request.log_response else None,
        stored_model=model,
        predictions=request.predictions(model, context),
    )
    warn_of_fit(request, fit, context)
    return fit


# fmt: off
_CLAIMS = {
    "court": [
        0, 1, 1, 0, 1, 0, 1, 1, 1, 1, 0, 0, 0, 0, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 1, 1, 1, 1, 0, 1, 0, 0,
        0, 0, 1, 0, 1, 0, 1, 0, 1, 1, 0, 1, 0, 0, 1, 0,
    ],
    "lawyer": [
        0, 1, 1, 0, 0, 0, 1, 1, 1, 1, 0, 1, 0, 0, 1, 1, 1, 0, 1, 1, 1, 0, 0, 1, 1, 1, 1, 0, 0, 0, 0, 1,
        0, 0, 1, 0, 1, 0, 1, 0, 0, 1, 0, 1, 0, 0, 0, 0,
    ],
    "points": [
        8, 3, 2, 7, 8, 2, 3, 0, 9, 9, 6, 5, 5, 6, 7, 5, 7, 4, 3, 1, 8, 3, 6, 7, 6, 9, 6, 8, 7, 9, 4, 0,
        6, 7, 1, 6, 7, 6, 2, 6, 5, 1, 6, 6, 8, 7, 8, 0,
    ],
    "award": [
        3200, 4300, 3000, 2800, 2700, 2700, 2800, 1400, 15900, 7800, 6400, 2800, 3200, 3700, 6400, 2200,
        12300, 2200, 4800, 3000, 3600, 800, 3200, 20200, 12100, 12900, 9800, 13500, 3500, 6100, 2300,
        1100, 3000, 7100, 2400, 5800, 3600, 2100, 9000, 2700, 5400, 2300, 5900, 14800, 3600, 3000, 5300,
        1800,
    ],
}
# fmt: on


def _headlines(result: SwitchingFit) -> list[Headline]:
    effects = {"Average effect": result.effects, "Average effect on the amount": result.amount_effects}
    regimes = {"Rho, regime 0": result.regime_0, "Rho, regime 1": result.regime_1}
    return [
        *(
            Headline(label, each.average.estimate, "", each.average.std_error)
            for label, each in effects.items()
            if each
        ),
        *(
            Headline(label, each.rho.estimate, "", each.rho.std_error)
            for label, each in regimes.items()
            if each
        ),
        Headline("Independence p-value", result.independence_test.p_value),
        Headline("AIC", result.aic),
    ]


SWITCHING = Calculation(
    name="regression/switching",
    summary="Compare the outcomes of two regimes that people choose for themselves.",
    request=SwitchingRequest,
    result=SwitchingFit,
    function=fit_switching,
    example={
        "data": {"columns": _CLAIMS},
        "selection_formula": "court ~ points + lawyer",
        "formula": "log(award) ~ points",
        "log_response": True,
        "predict_rows": [{"points": 5, "lawyer": 1}],
    },
    charts=charts,
    headlines=_headlines,
    is_heavy=lambda request: True,
)
