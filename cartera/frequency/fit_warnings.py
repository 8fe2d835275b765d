"""What the reader of a frequency fit must be told."""

from collections.abc import Callable, Mapping

from cartera.core.context import Context
from cartera.core.criteria import Criterion, describe_p_value
from cartera.frequency.estimate import Estimate
from cartera.frequency.fit_result import FamilyFit, FrequencyFit
from cartera.frequency.influence import deciding_policies, rare_classes
from cartera.frequency.portfolio import Portfolio

_REJECTED_BELOW = 0.01
_CHECK_ROWS = (
    "Check the rows with the most claims for their exposure, or take another family: these few shape the "
    "tail of this fit, and so the dearest classes of a bonus-malus scale."
)


def warn_of_estimate(family: str, estimate: Estimate, context: Context) -> None:
    if estimate.boundary is not None:
        context.warn("boundary_optimum", f"The {family} fit {estimate.boundary}.")
    if not estimate.converged:
        context.warn(
            "not_converged",
            f"The {family} fit stopped short of a maximum. Its parameters are unreliable, and it may "
            "deserve a better rank.",
        )
    elif not estimate.identified:
        context.warn(
            "not_identified",
            f"Other parameters of {family} fit these data as well, so its standard errors are null. "
            "Rely on its likelihood and probabilities only.",
        )


def warn_of_result(result: FrequencyFit, portfolio: Portfolio, context: Context) -> None:
    if portfolio.mixing_moments.variance <= 0 and not portfolio.is_censored:
        context.warn(
            "not_overdispersed",
            "The variance does not exceed the mean, as it does under any Poisson mixture. "
            "Consider poisson or binomial.",
        )
    largest = portfolio.largest
    findings: Mapping[tuple[str, str], Callable[[FamilyFit], bool]] = {
        ("too_many_parameters", f"more parameters than the largest count, {largest}"): (
            lambda fit: fit.free_parameters > largest
        ),
        (
            "no_degrees_of_freedom",
            "no degree of freedom is left for Pearson's test, so its p-value is null",
        ): (lambda fit: fit.pearson.p_value is None),
        ("infinite_variance", "the fitted variance is infinite, so it is null"): (
            lambda fit: fit.variance is None
        ),
        ("undefined_figure", "the fitted law has no skewness, so it is null"): (
            lambda fit: fit.variance is not None and fit.skewness is None
        ),
    }
    for (code, finding), holds in findings.items():
        if families := [family for family, fit in result.fits.items() if holds(fit)]:
            context.warn(code, f"For {', '.join(families)}: {finding}.")
    if gap := result.describe_mean_gap(result.best):
        cause = " Claims may not be in proportion to exposure, as when a claim ends a policy early."
        context.warn("mean_differs", gap + ("" if portfolio.has_equal_exposures else cause))
    p_value = result.fits[result.best].pearson.p_value
    if p_value is not None and p_value < _REJECTED_BELOW:
        context.warn(
            "best_fit_rejected",
            f"Pearson's test rejects even the best fit, {result.best} ({describe_p_value(p_value)}). "
            "With very many policies it rejects nearly every law: compare the expected and observed numbers.",
        )


def warn_of_few_rows(
    result: FrequencyFit, portfolio: Portfolio, criterion: Criterion, context: Context
) -> None:
    best = result.fits[result.best]
    for family in result.ranking[1:]:
        rival = result.fits[family]
        lead = (getattr(rival, criterion) - getattr(best, criterion)) / 2
        if few := deciding_policies(portfolio, best.distribution, rival.distribution, lead):
            who = "One policy gives" if few.policies == 1 else f"{few.policies:,} policies give"
            exposure = "" if few.exposure == 1 else f" on an exposure of {few.exposure:.3g}"
            context.warn(
                "few_rows_decide",
                f"{who} {result.best} all of its lead over {family}, among {result.policies:,}. The one that "
                f"weighs most has {few.claims:,} claims{exposure}. {_CHECK_ROWS}",
            )
            return
    if rare := rare_classes(portfolio, best.distribution):
        context.warn(
            "few_rows_decide",
            f"The {result.best} fit puts about {max(rare.policies, 1):,.0f} of {result.policies:,} policies "
            f"at frequencies of {rare.least_mean:.3g} or more, and they make up {rare.variance_share:.0%} of "
            f"the variance between policies. The largest count is {portfolio.largest:,}. {_CHECK_ROWS}",
        )
