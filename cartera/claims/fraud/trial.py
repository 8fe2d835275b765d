"""Read and check the records of a trial."""

from dataclasses import dataclass

import numpy as np

from cartera.claims.fraud.experiment_request import FraudExperimentRequest
from cartera.claims.fraud.measures import Cohort, participant_measures
from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, quote
from cartera.core.tables import Table


@dataclass(frozen=True)
class Trial:
    labels: list[str]
    group: Integers
    """Each participant's place among the labels."""
    cluster: Integers
    """The number of each participant's cluster."""
    cohorts: tuple[Cohort, ...]


@dataclass(frozen=True)
class _Coded:
    field: str
    labels: list[str]
    codes: Integers


def read_trial(request: FraudExperimentRequest, data: Table, max_loss: float, context: Context) -> Trial:
    people, groups = _coded(data, request.participant, "participant"), _coded(data, request.group, "group")
    request.check_groups(groups.labels, f"Column {quote(request.group)}", "group")
    group, cluster = _one_each(people, groups, data), np.arange(len(people.labels))
    if request.cluster is not None:
        clusters = _coded(data, request.cluster, "cluster")
        cluster = _one_each(people, clusters, data)
        _one_each(clusters, groups, data)
    context.checkpoint()
    tempted, everyone = participant_measures(
        people.codes,
        _amounts(data, request.loss, "loss", max_loss),
        _amounts(data, request.claim, "claim", max_loss),
        _deductibles(data, request.deductible, max_loss),
        max_loss,
    )
    _check_sizes(groups.labels, group, "", "group")
    _check_sizes(groups.labels, group[tempted.counts], " with room to pad (a loss below max_loss)", "data")
    if without_room := int((~tempted.counts).sum()):
        context.warn(
            "no_room",
            f"{without_room:,} of the {len(group):,} participants had no room to pad, since all their losses "
            "were at the maximum. They count only for opportunity and underclaim_frequency.",
        )
    for field in ("deductible", "cluster"):
        if getattr(request, field) is None and (found := data.find(field)):
            context.warn(
                "column_unused",
                f"The table has a column {quote(found)}, which was not used. To use it, name it in {field}.",
            )
    return Trial(groups.labels, group, cluster, (tempted, everyone))


def _coded(data: Table, name: str, field: str) -> _Coded:
    column = data.column(name, field=field)
    column.refuse_where(column.missing(), "a label")
    return _Coded(field, *column.codes())


def _amounts(data: Table, name: str, field: str, max_loss: float) -> Floats:
    column = data.column(name, field=field)
    amounts = column.numbers(at_least=0)
    column.refuse_where(amounts > max_loss, f"at most max_loss, which is {max_loss:.15g}")
    return amounts


def _deductibles(data: Table, name: str | None, max_loss: float) -> Floats | float:
    if name is None:
        return 0.0
    column = data.column(name, field="deductible")
    amounts = column.numbers(at_least=0)
    column.refuse_where(amounts >= max_loss, f"below max_loss, which is {max_loss:.15g}")
    return amounts


def _one_each(members: _Coded, holders: _Coded, data: Table) -> Integers:
    """The one holder of each member, as the group of each participant."""
    first_row = np.full(len(members.labels), data.height)
    np.minimum.at(first_row, members.codes, np.arange(data.height))
    holder = holders.codes[first_row]
    if (strays := holder[members.codes] != holders.codes).any():
        row = int(strays.argmax())
        member = members.codes[row]
        places = " and ".join(
            f"{quote(holders.labels[holders.codes[each]])} in row {data.row_number(each)}"
            for each in (int(first_row[member]), row)
        )
        raise InputError(
            f"The {members.field} {quote(members.labels[member])} is in two {holders.field}s: {places}. "
            f"Correct the row or, if the numbering starts again in each {holders.field}, give each "
            f"{members.field} a label of its own.",
            field=members.field,
        )
    return holder


def _check_sizes(labels: list[str], group: Integers, who: str, field: str) -> None:
    sizes = np.bincount(group, minlength=len(labels))
    if sizes.min() < 2:
        raise InputError(
            f"Group {quote(labels[sizes.argmin()])} has {'only one' if sizes.min() else 'no'} "
            f"participant{who}, but a comparison needs at least 2. Merge that group or leave it out.",
            field=field,
        )
