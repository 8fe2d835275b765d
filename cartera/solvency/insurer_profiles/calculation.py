"""From a request to the factors and the peer groups."""

import numpy as np
from scipy.special import chdtrc

from cartera.core.arrays import Floats, Integers
from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.errors import InputError
from cartera.core.threads import one_blas_thread
from cartera.solvency.insurer_profiles import clustering, notices
from cartera.solvency.insurer_profiles.charts import charts, headlines
from cartera.solvency.insurer_profiles.comparisons import compare, read_categories
from cartera.solvency.insurer_profiles.example import EXAMPLE
from cartera.solvency.insurer_profiles.factors import Components, arranged, varimax
from cartera.solvency.insurer_profiles.ratios import Accounts, fit_scaling, read_accounts
from cartera.solvency.insurer_profiles.request import InsurerProfilesRequest
from cartera.solvency.insurer_profiles.result import (
    CentreLabel,
    FactorAnova,
    InsurerProfiles,
    PeerGroup,
    PlacedInsurer,
    SphericityTest,
)
from cartera.solvency.insurer_profiles.stability import Grouping, Regroupings, group_insurers


def profile_insurers(request: InsurerProfilesRequest, context: Context) -> InsurerProfiles:
    """Reduce insurers' financial ratios to a few factors, and find peer groups on them.

    The factors are principal components, and the groups come from k-means, started from Ward's tree. The
    result shows who is unlike their peers, and tests whether columns such as legal form go with the groups.
    """
    with one_blas_thread():
        return _profile(request, context)


def _profile(request: InsurerProfilesRequest, context: Context) -> InsurerProfiles:
    names, accounts = request.ratio_names, read_accounts(request, request.data, context, is_new=False)
    new = None if request.new_data is None else read_accounts(request, request.new_data, context, is_new=True)
    categories = read_categories(request, accounts.rows, context)
    scaling = fit_scaling(request, accounts.ratios)
    standardised, rows = scaling.standardise(accounts.ratios), len(accounts.rows)
    components = Components.of(standardised)
    notices.warn_of_ratios(names, rows, components, context)
    notices.warn_of_outliers(names, accounts, standardised, context, is_new=False)

    count = _factor_count(request, components)
    rotation = _rotation(request, components.loadings(count), context)
    loadings, weights = components.loadings(count) @ rotation, components.score_weights(count)
    # Grouped before the rotation, so that not even its rounding can move an insurer.
    grouping = group_insurers(request, standardised @ weights, context)
    scores, members = standardised @ weights @ rotation, grouping.members
    centres = clustering.centres(scores, members)

    placed = []
    if new is not None:
        new_standardised = scaling.standardise(new.ratios)
        notices.warn_of_outliers(names, new, new_standardised, context, is_new=True)
        new_scores = new_standardised @ weights @ rotation
        nearest = np.argmin([np.sum((new_scores - centre) ** 2, axis=1) for centre in centres], axis=0)
        placed = _placed(new, new_scores, nearest, centres)

    kmo = kmo_by_ratio = bartlett = None
    if not components.is_singular:
        kmo, by_ratio = components.sampling_adequacy()
        kmo_by_ratio = dict(zip(names, by_ratio.tolist(), strict=True))
        statistic, df = components.sphericity(rows)
        bartlett = SphericityTest(statistic=statistic, df=df, p_value=chdtrc(df, statistic))
    result = InsurerProfiles(
        observations=rows,
        dropped_rows=request.data.height - rows,
        determinant=components.eigenvalues.prod(),
        kmo=kmo,
        kmo_by_ratio=kmo_by_ratio,
        bartlett=bartlett,
        eigenvalues=components.eigenvalues.tolist(),
        factor_count=count,
        variance_explained=components.eigenvalues[:count].sum() / components.eigenvalues.sum(),
        factor_variances=(loadings**2).sum(axis=0).tolist(),
        loadings=dict(zip(names, loadings.tolist(), strict=True)),
        communalities=dict(zip(names, (loadings**2).sum(axis=1).tolist(), strict=True)),
        selection=grouping.trials,
        group_count=len(centres),
        groups=_groups(names, accounts.ratios, grouping, centres),
        insurers=_placed(accounts, scores, members, centres),
        new_insurers=placed,
        anova=_anova(scores, centres[members], len(centres)),
        comparisons={category.name: compare(category, members, context) for category in categories},
        seed=request.seed if request.restarts or request.bootstrap else None,
    )
    notices.warn_of_result(request, result, context)
    return result


def _factor_count(request: InsurerProfilesRequest, components: Components) -> int:
    if request.factors is not None and request.factors > components.rank:
        raise InputError(
            f"The ratios' correlation matrix has rank {components.rank}, "
            f"so there cannot be {request.factors} factors. Ask for {components.rank} at most.",
            field="factors",
        )
    return request.factors or max(components.above_one, 1)


def _rotation(request: InsurerProfilesRequest, loadings: Floats, context: Context) -> Floats:
    rotation = np.eye(loadings.shape[1])
    if request.rotation == "varimax" and len(rotation) > 1:
        rotation, converged = varimax(loadings, context.checkpoint)
        if not converged:
            context.warn(
                "not_converged",
                "Varimax did not settle, so the loadings may not be the simplest. The groups stand.",
            )
    return arranged(loadings, rotation)


def label(score: float) -> CentreLabel:
    if score < -0.5:
        return "very_low" if score < -1 else "low"
    return "neutral" if score <= 0.5 else "high" if score <= 1 else "very_high"


def _groups(names: list[str], ratios: Floats, grouping: Grouping, centres: Floats) -> list[PeerGroup]:
    groups = []
    for index, (centre, (stability, error)) in enumerate(zip(centres, grouping.stabilities, strict=True)):
        own = ratios[grouping.members == index]
        groups.append(
            PeerGroup(
                group=index + 1,
                size=len(own),
                centre=centre.tolist(),
                labels=[label(score) for score in centre],
                ratio_medians=dict(zip(names, np.median(own, axis=0).tolist(), strict=True)),
                stability=stability,
                stability_std_error=error,
            )
        )
    return groups


def _placed(accounts: Accounts, scores: Floats, members: Integers, centres: Floats) -> list[PlacedInsurer]:
    distances = np.linalg.norm(scores - centres[members], axis=1)
    return [
        PlacedInsurer(row=row + 1, name=name, group=group + 1, scores=own, distance=distance)
        for row, name, group, own, distance in zip(
            accounts.rows.tolist(), accounts.names, members.tolist(), scores.tolist(), distances, strict=True
        )
    ]


def _anova(scores: Floats, fitted: Floats, groups: int) -> list[FactorAnova]:
    between = np.sum((fitted - scores.mean(axis=0)) ** 2, axis=0) / (groups - 1)
    within = np.sum((scores - fitted) ** 2, axis=0) / (len(scores) - groups)
    return [
        FactorAnova(between_mean_square=apart, within_mean_square=inside, f=apart / inside)
        for apart, inside in zip(between, within, strict=True)
    ]


INSURER_PROFILES = Calculation(
    name="solvency/insurer-profiles",
    summary="Factors and peer groups from insurers' financial ratios.",
    request=InsurerProfilesRequest,
    result=InsurerProfiles,
    function=profile_insurers,
    example=EXAMPLE,
    charts=charts,
    headlines=headlines,
    is_heavy=lambda request: request.seconds > 0.1,
    parts=[Regroupings],
)
