"""The records of a survey, and the prevalences that they give."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from cartera.core.column_names import Columns
from cartera.core.display import By, Shown
from cartera.core.errors import InputError, quote, suggest
from cartera.core.references import MAIN, alternatives
from cartera.core.schema import Input, Name, Positive, Result, Schema
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName, Table
from cartera.life.care.prevalences import MOST_STATES, PREVALENCES, CareTable
from cartera.life.columns import USUAL_NAMES

BY_STATE = By("State", across=True)


class CarePrevalenceRequest(Input):
    """People, dependent or not, with their age and their state or score."""

    model_config = alternatives(["state_column"], ["score_column", "thresholds", "states"])

    data: Annotated[Table, Columns("age", usual=USUAL_NAMES)]
    """One row a person, including those who are not dependent."""
    age_column: Annotated[ColumnName, Also("age"), MAIN] = "age"
    """The column of ages in years. They are rounded down."""
    weight_column: Annotated[ColumnName | None, Also("weights"), MAIN] = None
    """The column of survey weights or exposures. Default: everybody counts once."""
    state_column: Annotated[ColumnName | None, MAIN] = None
    """The column that names each person's state."""
    score_column: Annotated[ColumnName | None, MAIN] = None
    """The column of a score, or of hours of care, to cut into states."""
    thresholds: Annotated[
        Annotated[list[float], Field(min_length=1, max_length=MOST_STATES - 1)] | None, MAIN
    ] = None
    """Where to cut the score, in rising order. A score equal to a threshold goes to the state above."""
    states: Annotated[Annotated[list[Name], Field(min_length=2, max_length=MOST_STATES)] | None, MAIN] = None
    """The names of the states, from the lowest score up: one more than there are thresholds."""
    bandwidth: Annotated[Positive | None, MAIN] = None
    """Smooth over age with a normal kernel of this standard deviation, in years. Default: no smoothing."""
    by: Annotated[ColumnName | None, MAIN] = None
    """A column, such as sex, whose groups are estimated apart."""

    @model_validator(mode="after")
    def _check_states(self) -> Self:
        self.exactly_one("state_column", "score_column")
        for field in ("thresholds", "states"):
            if self.score_column is None and getattr(self, field) is not None:
                raise InputError(f"Only a score_column takes {field}. Leave it out.", field=field)
            if self.score_column is not None and getattr(self, field) is None:
                raise InputError(f"Give {field}: a score_column needs them.", field=field)
        if self.thresholds is None or self.states is None:
            return self
        if any(lower >= upper for lower, upper in pairwise(self.thresholds)):
            raise InputError("Each must be above the one before. Put them in order.", field="thresholds")
        if len(self.states) != len(self.thresholds) + 1:
            raise InputError(
                f"Give {len(self.thresholds) + 1} names: one more than there are thresholds.",
                field="states",
            )
        if len(set(self.states)) < len(self.states):
            raise InputError("Two states have the same name. Give each its own.", field="states")
        return self


class PrevalenceAtAge(Schema):
    """The people of one age."""

    count: int
    """How many records have this age."""
    effective_size: Annotated[float, Shown.CENTS]
    """How many equally weighted records would be as precise as those of this age."""
    prevalence: Annotated[dict[str, float], BY_STATE, Shown.PERCENT]
    """The weighted share of people in each state, smoothed if there is a bandwidth."""
    std_error: Annotated[dict[str, float | None], BY_STATE, Shown.PERCENT]
    """Its sampling error, without any effect of strata or clusters. Null if it is smoothed."""
    observed: Annotated[dict[str, float] | None, BY_STATE, Shown.PERCENT, Shown.DETAIL]
    """The share before smoothing. Null without a bandwidth, or if nobody has this age."""


class GroupPrevalence(Schema):
    """The prevalences of one group."""

    ages: Annotated[dict[str, PrevalenceAtAge], By("Age")]
    """By age."""
    table: Annotated[CareTable, Shown.INTERNAL]
    """The columns `age`, one for each state, and `sample_size`, to post as `data`."""


class CarePrevalenceResult(Result):
    """Prevalence by age and state. Another job takes it as `{"job": id}`, with a group as its `view`."""

    records: int
    """How many rows were read."""
    overall: Annotated[dict[str, float], By("State"), Shown.PERCENT]
    """The weighted share of people in each state, over all ages and groups."""
    ages: Annotated[dict[str, PrevalenceAtAge] | None, By("Age")]
    """By age. Null if there are groups."""
    groups: Annotated[dict[str, GroupPrevalence] | None, By("Group")]
    """By value of the column `by`."""
    table: Annotated[CareTable | None, Shown.INTERNAL]
    """The columns `age`, one for each state, and `sample_size`, to post as `data`. Null with groups."""

    def offer(self, kind: str, view: str | None) -> Any:
        if kind != PREVALENCES:
            return None
        if self.table is not None:
            if view is not None:
                raise InputError("That job has no groups. Leave out the view.")
            return self.table.model_dump()
        groups = self.groups or {}
        if view is None and len(groups) == 1:
            (view,) = groups
        if view is None or view not in groups:
            fault = "Give one of its groups as the view" if view is None else f"It has no group {quote(view)}"
            raise InputError(f"That job is by group. {fault}. {suggest(view or '', groups)}")
        return groups[view].table.model_dump()
