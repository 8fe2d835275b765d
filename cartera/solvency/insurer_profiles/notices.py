"""The warnings about the ratios and the groups."""

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.solvency.insurer_profiles.factors import Components
from cartera.solvency.insurer_profiles.ratios import Accounts
from cartera.solvency.insurer_profiles.request import InsurerProfilesRequest
from cartera.solvency.insurer_profiles.result import InsurerProfiles


def warn_of_ratios(names: list[str], rows: int, components: Components, context: Context) -> None:
    if rows < 5 * len(names):
        context.warn(
            "few_rows",
            f"There are {rows} insurers for {len(names)} ratios. Under 5 for each ratio, the loadings are "
            "unstable: add insurers, or use fewer ratios.",
        )
    twins = np.argwhere(np.triu(np.abs(components.correlation) > 0.98, 1))
    if pairs := [f"{quote(names[first])} with {quote(names[second])}" for first, second in twins]:
        context.warn(
            "high_correlation",
            f"Some ratios are correlated beyond ±0.98, so one thing is counted twice: {listed(pairs)}. "
            "Keep one of each pair.",
        )
    if components.is_singular:
        tied = np.flatnonzero(np.abs(components.vectors[:, components.rank :]).max(axis=1) > 1e-5)
        context.warn(
            "singular_correlation",
            f"Some ratios follow exactly from others: {listed([quote(names[at]) for at in tied])}. "
            "KMO and Bartlett's test are null. The factors and the groups stand.",
        )


def warn_of_outliers(
    names: list[str], accounts: Accounts, standardised: Floats, context: Context, *, is_new: bool
) -> None:
    sizes = np.abs(standardised)
    far = sorted(np.flatnonzero(sizes.max(axis=1) > 5), key=lambda row: -sizes[row].max())
    if found := [f"{accounts.label(int(row))} in {quote(names[sizes[row].argmax()])}" for row in far]:
        effect = (
            "The nearest group may be no real peer: see the distance."
            if is_new
            else "Such a value, as from a tiny denominator, can take a group to itself. Use winsorize."
        )
        context.warn(
            "extreme_ratio",
            f"Ratios of {'new_data' if is_new else 'data'} lie over 5 standard deviations from the mean: "
            f"{listed(found)}. {effect}",
        )


def warn_of_result(request: InsurerProfilesRequest, result: InsurerProfiles, context: Context) -> None:
    # Exactly 0.5, which any two ratios give, must not turn on rounding.
    if result.kmo is not None and result.kmo < 0.5 - 1e-12:
        context.warn(
            "low_kmo",
            f"KMO is {result.kmo:.3f}, under 0.5: the ratios share too little for factors to summarise them "
            "well. Try without those that are lowest in kmo_by_ratio.",
        )
    chosen = next(trial for trial in result.selection if trial.groups == result.group_count)
    by_hartigan = request.groups is None and request.criterion == "hartigan"
    if by_hartigan and (chosen.hartigan or 0) > request.hartigan_threshold:
        best = max(result.selection, key=lambda trial: trial.silhouette)
        context.warn(
            "hartigan_not_met",
            f"Hartigan's statistic never falls to {request.hartigan_threshold:g}, so the most groups tried, "
            f"{chosen.groups}, were taken. The rule tends to ask for too many. The silhouette is best with "
            f"{best.groups}.",
        )
    if small := [str(group.group) for group in result.groups if group.size < 3]:
        context.warn(
            "small_group",
            f"Groups with under 3 insurers are outliers more than peers: {listed(small)}. "
            "Set winsorize, or use fewer groups.",
        )
    if chosen.silhouette < 0.25:
        context.warn(
            "weak_structure",
            f"The mean silhouette is {chosen.silhouette:.3f}, under 0.25. The groups are slices of one "
            "cloud more than distinct profiles.",
        )
    if request.bootstrap and any(group.stability_std_error is None for group in result.groups):
        context.warn(
            "few_resamples",
            "Some group was drawn in under 2 resamples, so its stability or the standard error is null. "
            "Raise bootstrap.",
        )
