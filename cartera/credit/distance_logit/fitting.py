"""One whole fit, as each fold repeats it: distance, coordinates, rank, regression and look-up tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cartera.core import criteria
from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.criteria import Score
from cartera.core.errors import InputError, LimitError
from cartera.credit.distance_logit.coordinates import principal_coordinates
from cartera.credit.distance_logit.distance import Cells, Distance, Group, learn_distance
from cartera.credit.distance_logit.families import Response
from cartera.credit.distance_logit.model import Additive, Lookup
from cartera.credit.distance_logit.ranks import (
    MOST_COORDINATES,
    MOST_RANK,
    SEARCHED_SHARE,
    RankRule,
    whole_ranks,
)
from cartera.credit.distance_logit.regression import NestedRegressions
from cartera.credit.distance_logit.request import DistanceLogitRequest


@dataclass(frozen=True)
class DistanceFit:
    eigenvalues: Floats
    variability: float
    weights: dict[str, float]
    """Of each predictor in the distance."""
    score: Score
    path: dict[int, Score]
    """By rank, if there was a search."""
    converged: bool
    regression: Additive
    discriminant: Additive | None
    """Above 0 for a row that is nearer the bad risks."""


def fit_distance(
    columns: Mapping[str, Cells],
    response: Response,
    groups: Sequence[Group],
    request: DistanceLogitRequest,
    context: Context,
    *,
    is_fold: bool = False,
) -> DistanceFit:
    """A fold may lack a rare level, so it takes as many of a stated number of coordinates as it has."""
    distance = learn_distance(columns, response.weights, request.metric, groups)
    rule = _rank_rule(request, response.weights, distance.variability, is_fold)
    criterion = request.rank if request.rank in ("aic", "bic") else None
    turn = 0.2 if criterion else 0.7
    with context.stage(0, turn):
        coordinates = principal_coordinates(distance, rule, context)
    _check_rank(coordinates.eigenvalues, rule, distance.variability, is_fold, context)
    regressions = NestedRegressions(coordinates, response, request.penalty, context)
    rank, start, path = len(coordinates.eigenvalues), None, {}
    if criterion:
        with context.stage(turn, 1):
            trials = regressions.search(whole_ranks(coordinates.eigenvalues).tolist())
        path = {each: trial.score for each, trial in trials.items()}
        rank = criteria.rank(path, "aic" if criterion == "aic" else "bic")[0]
        start = trials[rank].coefficients
    coefficients, score, converged = regressions.fit(rank, start)
    design = coordinates.design[:, : rank + 1]
    if not request.penalty and response.is_separated(design, design @ coefficients):
        converged = False
        context.warn(
            "separation",
            "There is separation: the coordinates tell some rows' outcomes without fail, so effects run to "
            "infinity and these figures are arbitrary. Give a penalty, such as 0.1, or a lower rank.",
        )
    elif not converged:
        context.warn("not_converged", "The fit did not converge. Give a penalty, or a lower rank.")
    is_straight = request.metric == "euclidean"
    lookups = _lookups(distance, coordinates.loadings(coefficients[1:]), is_straight)
    return DistanceFit(
        eigenvalues=coordinates.eigenvalues[:rank],
        variability=distance.variability,
        weights={name: each.weight for name, each in distance.predictors.items()},
        score=score,
        path=path and path | {rank: score},
        converged=converged,
        regression=Additive(coefficients[0], {name: each.thinned() for name, each in lookups.items()}),
        discriminant=_discriminant(distance, response, is_straight) if request.family == "binomial" else None,
    )


def _rank_rule(request: DistanceLogitRequest, weights: Floats, variability: float, is_fold: bool) -> RankRule:
    rows, affordable = max(len(weights), int(weights.sum())), MOST_COORDINATES // len(weights)
    if rows < 3:
        raise InputError(f"There are only {rows} training rows. Give at least 3.", field="data")
    most = min(MOST_RANK, rows - 2, affordable)
    if isinstance(request.rank, str):
        share = request.explained_variability if request.rank == "variability" else SEARCHED_SHARE
        return RankRule(most, variability=share * variability)
    if request.rank > affordable:
        raise LimitError(
            f"Rows times rank may reach {MOST_COORDINATES:,}. Give a rank of at most {affordable}.",
            field="rank",
        )
    if request.rank > most and not is_fold:
        raise InputError(f"{rows} training rows allow a rank of at most {most}. Lower it.", field="rank")
    return RankRule(most, count=request.rank)


def _check_rank(
    eigenvalues: Floats, rule: RankRule, variability: float, is_fold: bool, context: Context
) -> None:
    rank, reached = len(eigenvalues), eigenvalues.sum()
    if not rank:
        raise InputError(
            f"Over {rule.most} leading eigenvalues are equal, as a column of identifiers makes them, and no "
            "rank may part them. Remove that column, or group its levels.",
            field="formula",
        )
    if rule.count is None:
        if reached < rule.variability * (1 - 1e-7):
            context.warn(
                "rank_limited",
                f"These rows allow no rank above {rank}, which explains {reached / variability:.1%} of the "
                f"variability and not {rule.variability / variability:.1%}.",
            )
    elif rank > rule.count:
        context.warn("rank_raised", f"The rank is {rank}, since {rule.count} would part equal eigenvalues.")
    elif rank < rule.count and not is_fold:
        cause = f"The distance has only {rank} positive eigenvalue(s)"
        if reached < variability * (1 - 1e-6):
            cause = f"That rank parts equal eigenvalues, which run on past the limit of {rule.most}"
        raise InputError(f"{cause}. Give a rank of at most {rank}.", field="rank")


def _lookups(distance: Distance, loadings: Floats, is_straight: bool) -> dict[str, Lookup]:
    lookups = {}
    for name, (each, part) in zip(distance.predictors, distance.parted(loadings), strict=True):
        effects = each.to_values(part)
        centre = float(distance.shares @ each.membership @ effects)
        otherwise = each.mean if each.is_number else -centre
        lookups[name] = Lookup(each.values, effects - centre, otherwise, is_straight and each.is_number)
    return lookups


def _discriminant(distance: Distance, response: Response, is_straight: bool) -> Additive:
    """A row's proximity to a class is its squared distance from the class's centre, so the rule is linear."""
    bads, goods = (distance.shares * (response.values == outcome) for outcome in (1, 0))
    gap = distance.feature_totals(bads / bads.sum() - goods / goods.sum())
    # The tables are 0 at the centre of all rows, which lies along the gap by the share of bads.
    return Additive(float(gap @ gap) * (bads.sum() - 0.5), _lookups(distance, gap, is_straight))
