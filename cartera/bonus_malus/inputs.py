"""What the requests share: the law of the frequencies, the rules of a system, and the basis."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from cartera.bonus_malus import rules
from cartera.bonus_malus.chain import Basis, Chain
from cartera.core.arrays import Floats, Integers
from cartera.core.errors import InputError, LimitError, Path
from cartera.core.references import MAIN, OrJob, alternatives
from cartera.core.schema import Input, NonNegative, OpenProbability
from cartera.distributions.counts import AnyMixedPoisson, PoissonMixture
from cartera.distributions.law import DISTRIBUTION

MOST_CLASSES = 100
MOST_YEARS = 500
_MOST_COLUMNS = 101
_LEAST_FREQUENCY, _MOST_FREQUENCY = 1e-12, 1e9

Frequency = Annotated[float, Field(ge=_LEAST_FREQUENCY, le=_MOST_FREQUENCY)]
Money = Annotated[float, Field(ge=1e-18, le=1e18)]
_Step = Annotated[int, Field(ge=1, le=1000)]
ClassNumber = Annotated[int, Field(json_schema_extra={"maximum": MOST_CLASSES})]
"""Enforced by `check_class`, whose refusal gives the classes of the system at hand."""
_Row = Annotated[list[ClassNumber], Field(min_length=2, max_length=_MOST_COLUMNS)]


class RiskRequest(Input):
    """The claims of a portfolio."""

    distribution: Annotated[AnyMixedPoisson, OrJob(DISTRIBUTION)]
    """The yearly claim count of a policy: any mixed Poisson law, or a `frequency/fit` job for its best fit.
    A policy keeps its own frequency Λ for life."""
    mean_claim_cost: Annotated[Money, MAIN] = 1.0
    """The mean cost of a claim, in the money of the premiums."""

    @model_validator(mode="after")
    def _check_mean(self) -> Self:
        mean = self.distribution.mixing_moments().mean
        if not math.isfinite(mean):
            raise InputError(
                "This law has an infinite mean, so no premium covers it. Use one with a lighter tail.",
                field="distribution",
            )
        if not _LEAST_FREQUENCY <= mean <= _MOST_FREQUENCY:
            raise LimitError(
                f"The mean frequency is {mean:.3g}; give one from {_LEAST_FREQUENCY:g} to "
                f"{_MOST_FREQUENCY:g} claims a year.",
                field="distribution",
            )
        return self

    @property
    def has_many_points(self) -> bool:
        return isinstance(self.distribution, PoissonMixture) and len(self.distribution.means) > 1000


class Rule(Input):
    """Rules that move a policy by a fixed number of classes, stopping at the first and the last."""

    classes: Annotated[int, Field(ge=2, le=MOST_CLASSES)]
    """The number of classes."""
    first_claim_step: _Step
    """Classes up for the first claim of a year. There is no step down in a year with claims."""
    further_claim_step: Annotated[int, Field(ge=0, le=1000)] | None = None
    """Classes up for each further claim of that year. Default: as for the first."""
    claim_free_step: _Step = 1
    """Classes down after a year without claims."""

    def targets(self) -> Integers:
        return rules.expand_rule(
            self.classes,
            first_claim=self.first_claim_step,
            further_claim=self.first_claim_step
            if self.further_claim_step is None
            else self.further_claim_step,
            claim_free=self.claim_free_step,
        )


class SystemRequest(RiskRequest):
    """A portfolio under a bonus-malus system. Classes count from 1, the cheapest."""

    model_config = alternatives(["rule"], ["transitions"])

    transitions: Annotated[list[_Row], Field(min_length=2, max_length=MOST_CLASSES)] | None = None
    """A row for each class, from class 1, the cheapest. Item k, from 0, is the class after a year with k
    claims; the last stands for that many or more."""
    rule: Rule | None = None
    """Instead of `transitions`: steps that are the same from every class."""
    entry_class: ClassNumber
    """The class of a new policy in year 0."""
    seniority_weights: Annotated[list[NonNegative], Field(min_length=1, max_length=MOST_YEARS + 1)] | None = (
        None
    )
    """For an open portfolio: item t is the share of policies with t completed years, from the newcomers at
    t = 0. They are rescaled to sum to 1."""
    retention: Annotated[OpenProbability | None, MAIN] = None
    """Instead of `seniority_weights`: the yearly chance of renewal. Newcomers replace those who leave."""

    @model_validator(mode="after")
    def _check_system(self) -> Self:
        self.exactly_one("transitions", "rule")
        if self.transitions is not None:
            self._check_table(self.transitions)
        self.check_class(self.entry_class, ("entry_class",))
        if self.seniority_weights is not None:
            if self.retention is not None:
                raise InputError("Give seniority_weights or retention, not both.", field="retention")
            if not any(self.seniority_weights):
                raise InputError("All weights are 0; give one above 0.", field="seniority_weights")
        return self

    def _check_table(self, transitions: list[list[int]]) -> None:
        width = len(transitions[0])
        for row, targets in enumerate(transitions):
            if len(targets) != width:
                raise InputError(
                    f"The row of class {row + 1} has {len(targets)} items and that of class 1 has {width}. "
                    "Make them equally long by repeating the last item of the short ones.",
                    field=("transitions", row),
                )
            for claims, target in enumerate(targets):
                where = f"Class {row + 1} with {claims} claim(s) leads nowhere. "
                self.check_class(target, ("transitions", row, claims), where)
        if len(closed := rules.closed_sets(self.targets())) > 1:
            sets = " or ".join(f"{{{name_classes(members)}}}" for members in closed)
            raise InputError(
                f"A policy can never leave {sets}, so there is no single long run. Add a move between them.",
                field="transitions",
            )

    def check_class(self, number: int, field: Path, preface: str = "") -> None:
        if not 1 <= number <= self.classes:
            raise InputError(f"{preface}Give a class from 1 to {self.classes}.", field=field)

    @property
    def classes(self) -> int:
        return self.rule.classes if self.rule else len(self.transitions or ())

    def targets(self) -> Integers:
        """The rules as a table, with classes from 0."""
        return self.rule.targets() if self.rule else np.array(self.transitions) - 1

    def open_basis(self, chain: Chain) -> Basis | None:
        if self.retention is not None:
            return partial(chain.with_retention, self.retention)
        if self.seniority_weights is not None:
            return partial(chain.with_seniority, rescale(self.seniority_weights))
        return None

    @property
    def is_small(self) -> bool:
        """Whether the chain takes only tens of milliseconds."""
        return self.classes <= 15 and len(self.seniority_weights or ()) <= 30 and not self.has_many_points


def rescale(weights: Sequence[float]) -> Floats:
    """Weights that sum to 1, whatever their unit."""
    shares = np.array(weights) / max(weights)
    return shares / shares.sum()


def name_classes(indices: Integers) -> str:
    """Ascending classes counted from 0, as the user counts them: "classes 1-3, 7"."""
    runs = np.split(indices + 1, np.flatnonzero(np.diff(indices) > 1) + 1)
    listed = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    return f"class {listed}" if len(indices) == 1 else f"classes {listed}"
