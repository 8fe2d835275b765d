"""`solvency/fit-copula`: fit copulas to joint losses, and rank them."""

from collections.abc import Sequence

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.calculation import Calculation
from cartera.core.charts import thinned
from cartera.core.context import Context
from cartera.core.criteria import Score, rank, report_failures
from cartera.core.display import Headline, words
from cartera.core.errors import NumericalError, quote
from cartera.core.next_steps import NextStep
from cartera.core.threads import one_blas_thread
from cartera.solvency.copula_fit.bootstrap import Resamples, resampled_parameters
from cartera.solvency.copula_fit.charts import fit_charts
from cartera.solvency.copula_fit.fitting import REPAIR_FLOOR, Family, Fitted, Method, fit_family
from cartera.solvency.copula_fit.ranks import Ranks
from cartera.solvency.copula_fit.request import CopulaFitRequest
from cartera.solvency.copula_fit.result import CopulaErrors, CopulaFit, FittedCopula, RankedPair
from cartera.solvency.copulas import ArchimedeanCopula, EllipticalCopula, StudentTCopula

_FEW_ROWS = 50
_MANY_TIES = 0.1
_POINTS_SHOWN = 1_000


def fit_copula(request: CopulaFitRequest, context: Context) -> CopulaFit:
    """Fit Gaussian, t, Clayton, Gumbel and Frank copulas to the ranks of joint losses, and rank them by AIC.

    Only ranks are used, so the laws of the single risks do not matter. Each fit's `copula` can be given to a
    simulation whose risks are named as the `columns`, as can `{"job": id}` for the best one. Compare the
    upper tail dependence too: it drives the capital, while the likelihood is mostly about ordinary losses.
    """
    ranks, families = request.ranks(context), list(dict.fromkeys(request.families))
    _warn_of_data(ranks, request.names, context)
    # The resamples come first, because all that precedes them is done again once they are in.
    resampled, share = dict[Family, Floats](), request.bootstrap / (request.bootstrap + 1)
    if request.bootstrap:
        with context.stage(0, share):
            resampled = resampled_parameters(
                ranks, families, request.method, request.bootstrap, request.seed, context
            )
    with context.stage(share, 1), one_blas_thread():
        fitted, failed = _fit_each(families, ranks, request.method, context)
    fits, scores = dict[str, FittedCopula](), dict[str, Score]()
    for family, fit in fitted.items():
        _warn_of_fit(family, fit, context)
        errors = None
        if request.bootstrap:
            _warn_of_resamples(family, len(resampled[family]), request.bootstrap, context)
            errors = _std_errors(fit, resampled[family], ranks.variables)
        scores[family] = Score(fit.log_likelihood, len(fit.parameters), ranks.observations)
        fits[family] = _describe(fit, scores[family], errors, request.names)
    ranking = rank(scores, "aic")
    if fits[ranking[0]].aic > 0:
        context.warn(
            "independence_preferred", "No family has an AIC below 0, which is that of independent columns."
        )
    return CopulaFit(
        best=ranking[0],
        ranking=ranking,
        columns=list(request.names),
        observations=ranks.observations,
        kendall_tau=ranks.kendall_tau.tolist(),
        strongest_pair=_strongest_pair(ranks, request.names),
        fits=fits,
        failed=failed,
        seed=request.seed if request.bootstrap else None,
    )


def _fit_each(
    families: Sequence[Family], ranks: Ranks, method: Method, context: Context
) -> tuple[dict[Family, Fitted], dict[str, str]]:
    fitted, failed = dict[Family, Fitted](), dict[str, str]()
    for position, family in enumerate(families):
        context.progress(position / len(families))
        try:
            fitted[family] = fit_family(family, ranks, method)
        except NumericalError as error:
            failed[family] = str(error)
    report_failures(failed, context, any_fitted=bool(fitted))
    return fitted, failed


def _describe(fit: Fitted, score: Score, errors: CopulaErrors | None, names: Sequence[str]) -> FittedCopula:
    copula, tails = fit.copula, fit.copula.tail_dependence(len(names))
    return FittedCopula(
        copula=copula.model_copy(update={"names": list(names)})
        if isinstance(copula, EllipticalCopula)
        else copula,
        free_parameters=score.free_parameters,
        log_likelihood=score.log_likelihood,
        aic=score.aic,
        bic=score.bic,
        converged=fit.converged,
        at_boundary=fit.boundary is not None,
        upper_tail_dependence=tails.upper.tolist(),
        lower_tail_dependence=tails.lower.tolist(),
        std_errors=errors,
    )


def _std_errors(fit: Fitted, resampled: Floats, variables: int) -> CopulaErrors | None:
    if len(resampled) < 2:
        return None
    errors = resampled.std(axis=0, ddof=1)
    if isinstance(fit.copula, ArchimedeanCopula):
        return CopulaErrors(theta=errors[0])
    matrix, above = np.zeros((variables, variables)), np.triu_indices(variables, 1)
    matrix[above] = errors[: len(above[0])]
    df = errors[-1] if isinstance(fit.copula, StudentTCopula) else None
    return CopulaErrors(correlation=(matrix + matrix.T).tolist(), df=df)


def _strongest_pair(ranks: Ranks, names: Sequence[str]) -> RankedPair:
    pairs = np.transpose(np.triu_indices(ranks.variables, 1))
    pair = pairs[np.abs(ranks.kendall_tau[tuple(pairs.T)]).argmax()]
    rows = thinned(ranks.observations, _POINTS_SHOWN)
    first, second = ranks.uniforms()[np.ix_(pair, rows)].tolist()
    return RankedPair(columns=[names[index] for index in pair], first=first, second=second)


def _warn_of_data(ranks: Ranks, names: Sequence[str], context: Context) -> None:
    if ranks.observations < _FEW_ROWS:
        context.warn(
            "few_observations",
            f"With {ranks.observations} rows, fewer than {_FEW_ROWS}, the families can hardly be told apart, "
            "and the tail dependence is the family's assumption more than the data's evidence.",
        )
    repeats = (ranks.observations - ranks.distinct) / ranks.observations
    tied = [
        f"{quote(name)} ({share:.0%})"
        for name, share in zip(names, repeats, strict=True)
        if share > _MANY_TIES
    ]
    if tied:
        context.warn(
            "many_ties",
            f"Many rows repeat an earlier value in {', '.join(tied)}. The method assumes continuous losses; "
            "ties get their average rank, which biases the fits.",
        )


def _warn_of_fit(family: Family, fit: Fitted, context: Context) -> None:
    if fit.boundary:
        context.warn("boundary_optimum", f"{family}: {fit.boundary}")
    if not fit.converged:
        context.warn("not_converged", f"{family}: the search stopped short of a maximum. Do not rely on it.")
    if fit.repaired:
        context.warn(
            "correlation_repaired",
            "The correlations from Kendall's tau are not positive definite, so the nearest matrix with no "
            f"eigenvalue under {REPAIR_FLOOR:g} is used. The likelihood and df depend heavily on that floor: "
            "prefer pseudo_likelihood if there are more rows than columns.",
        )


def _warn_of_resamples(family: Family, fitted: int, asked: int, context: Context) -> None:
    if fitted < asked:
        outcome = "its standard errors may be too small" if fitted > 1 else "it has no standard errors"
        context.warn(
            "resamples_failed", f"{family}: only {fitted} of {asked} resamples could be fitted, so {outcome}."
        )


def _example() -> dict[str, list[float]]:
    """Five years of monthly claims in two lines that share their bad months."""
    generator = np.random.default_rng(5)
    weather = generator.lognormal(0, 0.45, 60)
    motor, home = (weather * generator.gamma(14, mean / 14, 60) for mean in (420, 260))
    return {"motor": motor.round(1).tolist(), "home": home.round(1).tolist()}


def _headlines(result: CopulaFit) -> list[Headline]:
    best = result.fits[result.best]
    return [
        Headline("Best family", words(result.best)),
        Headline("Log-likelihood", best.log_likelihood),
        Headline("AIC", best.aic),
        Headline("Observations", result.observations),
    ]


FIT_COPULA = Calculation(
    name="solvency/fit-copula",
    summary="Choose and calibrate a copula from joint loss history. The best goes on to a simulation.",
    request=CopulaFitRequest,
    result=CopulaFit,
    function=fit_copula,
    example={"data": {"columns": _example()}},
    charts=fit_charts,
    headlines=_headlines,
    is_heavy=lambda request: True,  # Even a small fit may have to wait for the compiler.
    parts=(Resamples,),
    next_steps=[
        NextStep(
            "solvency/simulate",
            "Add up these risks",
            "copula",
            adds=lambda request, result: {"risks": [{"name": name} for name in result.columns]},
        ),
        NextStep("solvency/internal-model", "Join the lines of an internal model", "copula"),
    ],
)
