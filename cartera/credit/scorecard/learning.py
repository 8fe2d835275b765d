"""All that a scorecard learns from data, in the one function that each fold runs again."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.credit.scorecard.coding import Coded, learn_coding
from cartera.credit.scorecard.columns import RankedColumn, UsedRows, rows_to_use
from cartera.credit.scorecard.logit import Logit, Standardised
from cartera.credit.scorecard.model import log_odds
from cartera.credit.scorecard.request import Rules
from cartera.credit.scorecard.selection import Reason, Selection, screen


@dataclass(frozen=True)
class LearntCard:
    used: UsedRows
    coded: dict[str, Coded]
    reasons: dict[str, Reason]
    signs: dict[str, int]
    """Those expected of the coefficients."""
    candidates: Standardised
    stages: list[Logit]

    @property
    def logit(self) -> Logit:
        return self.stages[-1]

    @property
    def bad_rate(self) -> float:
        return float(self.candidates.outcomes.mean())

    def probabilities(self, rows: Integers) -> Floats:
        """A column for each stage, before any shift."""
        coded = {name: self.coded[name].of_rows(rows) for name in self.logit.names}
        odds = [
            log_odds(fit.coefficients, [coded[name] for name in fit.names], len(rows)) for fit in self.stages
        ]
        return special.expit(np.array(odds).T)


def learn_card(
    columns: list[RankedColumn],
    outcomes: Floats,
    rows: Integers,
    rules: Rules,
    context: Context,
    near: Mapping[str, float] | None = None,
) -> LearntCard:
    """If no variable is left, the card gives every row the bad rate. `near`: slopes to start the climb at."""
    used = rows_to_use(columns, rows, outcomes, rules)
    classes, coded = outcomes[used.rows].astype(np.int64), {}
    for place, column in enumerate(columns):
        context.progress(0.3 * place / len(columns))
        coded[column.feature.name] = learn_coding(column, used.rows, classes, rules, context)
    reasons = screen(coded, rules)
    names = [name for name in coded if name not in reasons]
    values = ((name, coded[name].of_rows(used.rows)) for name in names)
    candidates = Standardised.of(values, len(names), outcomes[used.rows], context)
    signs = {name: -1 for name in names if coded[name].transform == "woe"} | rules.signs
    with context.stage(0.3, 1):
        stages = Selection(candidates, signs, rules, reasons).run(near or {}, context)
    return LearntCard(used, coded, reasons, signs, candidates, stages)
