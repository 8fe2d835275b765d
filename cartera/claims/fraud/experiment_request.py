"""The request for the analysis of a trial of deterrents to padding."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from cartera.core.column_names import Columns
from cartera.core.errors import InputError, Path, quote, suggest
from cartera.core.limits import SCENARIOS
from cartera.core.references import MAIN, alternatives
from cartera.core.schema import Input, Name, NonNegative, OpenProbability
from cartera.core.simulation import Seeded
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName, Table

MOST_GROUPS = 100
MOST_MEASURES = 50
MOST_SIMULATIONS = 10_000_000


class TrialGroupSummary(Input):
    """One measure in one group, over participants and not over rounds."""

    mean: float
    """The mean of the participants' values."""
    std_dev: Annotated[NonNegative, Also("sd")]
    """Their standard deviation, with divisor n - 1."""
    participants: Annotated[int, Field(ge=2, le=10**9)]
    """How many participants they are."""


_Groups = Annotated[dict[Name, TrialGroupSummary], Field(max_length=MOST_GROUPS)]
_COLUMNS = Columns(
    "participant",
    "group",
    "loss",
    "claim",
    usual={
        "participant": ("participant_id", "subject", "subject_id", "participante"),
        "group": ("arm", "treatment", "condition", "grupo", "tratamiento"),
        "loss": ("true_loss", "actual_loss"),
        "claim": ("declared_loss", "reported_loss", "declared", "claimed"),
    },
)


class FraudExperimentRequest(Seeded):
    """A trial in which the true loss behind every claim is known: its records, or its published summaries."""

    model_config = alternatives(
        ["data", "max_loss", "participant", "group", "loss", "claim", "deductible", "cluster", "simulations"],
        ["summaries"],
    )

    data: Annotated[Table | None, _COLUMNS, MAIN] = None
    """One row for each participant and round."""
    max_loss: Annotated[Annotated[float, Field(gt=0, le=1e15)] | None, MAIN] = None
    """The largest amount that could be declared. Required with `data`."""
    participant: ColumnName = "participant"
    """The column that tells participants apart, across all groups."""
    group: ColumnName = "group"
    """The column of each participant's arm of the trial."""
    loss: ColumnName = "loss"
    """The column of true losses, before the deductible."""
    claim: ColumnName = "claim"
    """The column of declared losses, before the deductible."""
    deductible: Annotated[ColumnName | None, MAIN] = None
    """The column of deductibles. Default: there are none."""
    cluster: Annotated[ColumnName | None, MAIN] = None
    """The column of the unit that was assigned to an arm, such as a sitting. Default: the participant."""
    simulations: Annotated[int, Field(ge=1, le=MOST_SIMULATIONS, validate_default=True), SCENARIOS] = 20_000
    """How many assignments the permutation test draws. If no more than these exist, it takes them all."""
    summaries: Annotated[
        Annotated[dict[Name, _Groups], Field(min_length=1, max_length=MOST_MEASURES)] | None, MAIN
    ] = None
    """In place of `data`: for each measure, under any name, the figures of each group."""
    control: Name
    """The label of the group with which the others are compared."""
    confidence: OpenProbability = 0.95
    """The level of the intervals, and of the test for which the next trial is sized."""
    power: OpenProbability = 0.8
    """The chance that the next trial should have of detecting the difference."""

    @model_validator(mode="wrap")
    @classmethod
    def _label_as_text(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Arms are often coded 0 and 1, or false and true, and a column's labels are read as text."""
        if isinstance(given, Mapping) and isinstance(control := given.get("control"), int | float):
            given = {**given, "control": str(control).lower().removesuffix(".0")}
        return validate(given)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.exactly_one("data", "summaries")
        if self.data is not None and self.max_loss is None:
            raise InputError("With data, give the largest amount that could be declared.", field="max_loss")
        if self.power <= (1 - self.confidence) / 2:
            raise InputError(
                "A trial of any size has this much power. Give a higher one, such as 0.8.", field="power"
            )
        for measure, groups in (self.summaries or {}).items():
            self.check_groups(list(groups), f"Measure {quote(measure)}", ("summaries", measure))
        return self

    def check_groups(self, labels: list[str], holder: str, field: str | Path) -> None:
        """Refuse groups that allow no comparison with the control. `holder` names where they were found."""
        if not 2 <= len(labels) <= MOST_GROUPS:
            raise InputError(
                f"{holder} has {len(labels):,} group{'s' * (len(labels) != 1)}. "
                f"Give the control and at least one other, and at most {MOST_GROUPS} in all.",
                field=field,
            )
        if self.control not in labels:
            raise InputError(
                f"{holder} has no group {quote(self.control)}. {suggest(self.control, labels)}",
                field="control",
            )
