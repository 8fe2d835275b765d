"""The stored model: an intercept, and a look-up table for each predictor."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.core.formula.near_levels import did_you_mean
from cartera.core.formula.ranges import FittedRange
from cartera.core.models import Predictions, StoredModel, read_new_exposures
from cartera.core.schema import Schema
from cartera.core.tables import Table
from cartera.credit.classifier.binary import probabilities
from cartera.credit.classifier.decisions import decisions
from cartera.credit.classifier.features import MISSING, UNSEEN, Feature, Levels
from cartera.credit.distance_logit.distance import Cells
from cartera.credit.distance_logit.families import Link

MOST_KEPT_WHOLE = 5_000
THINNING_ERROR = 1e-7


@dataclass(frozen=True)
class Lookup:
    """A predictor's effect, whose mean over the training rows is 0."""

    values: Floats | list[str | None]
    effects: Floats
    otherwise: float
    """The effect of an unseen level; or for a number, the value that a missing one takes."""
    is_straight: bool
    """Whether a number's effect runs on beyond its ends, and does not level off."""

    def at(self, cells: Cells) -> Floats:
        if isinstance(cells, Levels):
            return np.append(self.effects, self.otherwise)[self._places(cells)]
        values, numbers = np.asarray(self.values), np.where(np.isnan(cells), self.otherwise, cells)
        if self.is_straight:
            along = (numbers - values[0]) / (values[-1] - values[0])
            return self.effects[0] + along * (self.effects[-1] - self.effects[0])
        return np.interp(numbers, values, self.effects)

    def surprises(self, cells: Cells) -> dict[str, Booleans]:
        """The cells to warn of, by the warning's code."""
        if isinstance(cells, Levels):
            return {"unseen_level": self._places(cells) == len(self.values)}
        low, high = np.asarray(self.values)[[0, -1]]
        return {"imputed_values": np.isnan(cells), "out_of_range": (cells < low) | (cells > high)}

    def near_spelling(self, cells: Cells, unseen: Booleans) -> str:
        """Of the first unseen level, for its warning."""
        if not isinstance(cells, Levels) or (code := cells.codes[unseen.argmax()]) == MISSING:
            return ""
        hint = did_you_mean(cells.names[code], [level for level in self.values if isinstance(level, str)])
        return hint and f" with {quote(cells.names[code])}{hint}"

    def thinned(self) -> Self:
        """A long table of numbers, less the values that interpolation restores to within `THINNING_ERROR`."""
        if isinstance(values := self.values, list) or len(values) <= MOST_KEPT_WHOLE:
            return self
        kept = np.array([0, len(values) - 1])
        while True:
            errors = np.abs(np.interp(values, values[kept], self.effects[kept]) - self.effects)
            loose = np.maximum.reduceat(errors, kept[:-1]) > THINNING_ERROR
            if not loose.any():
                return replace(self, values=values[kept], effects=self.effects[kept])
            kept = np.union1d(kept, (kept[:-1] + kept[1:])[loose] // 2)

    def _places(self, cells: Levels) -> Integers:
        known = [level for level in self.values if isinstance(level, str)]
        places = cells.among(known)
        # The missing level comes last. If there was none, that place is the unseen one.
        return np.select([places == MISSING, places == UNSEEN], [len(known), len(self.values)], places)


@dataclass(frozen=True)
class Additive:
    intercept: float
    lookups: dict[str, Lookup]

    def at(self, columns: Mapping[str, Cells]) -> Floats:
        return self.intercept + np.asarray(sum(each.at(columns[name]) for name, each in self.lookups.items()))

    def warn_of_surprises(self, columns: Mapping[str, Cells], rows: str, context: Context) -> None:
        found: dict[str, list[str]] = {}
        for name, lookup in self.lookups.items():
            for code, cells in lookup.surprises(columns[name]).items():
                if cells.any():
                    hint = lookup.near_spelling(columns[name], cells)
                    found.setdefault(code, []).append(f"{quote(name)} ({cells.sum():,}){hint}")
        is_straight = any(lookup.is_straight for lookup in self.lookups.values())
        outcomes = {
            "unseen_level": "levels that the fit never saw, taken as unlike every training level",
            "imputed_values": "missing numbers, which take the training mean",
            "out_of_range": "numbers outside the training range, "
            + ("whose effect is extrapolated" if is_straight else "which take the effect of its nearer end"),
        }
        for code, names in found.items():
            context.warn(code, f"The {rows} rows have {outcomes[code]}: {listed(names)}.")


class EffectTable(Schema):
    """One predictor's look-up table."""

    feature: Feature
    """How the predictor is read."""
    values: list[float] | list[str | None]
    """Rising numbers, or levels. Null is the missing level."""
    effects: list[float]
    """At each value."""
    otherwise: float
    """The effect of an unseen level; or for a number, the value that a missing one takes."""
    is_straight: bool
    """Whether a number's effect runs on beyond its ends, and does not level off."""

    @classmethod
    def of(cls, feature: Feature, lookup: Lookup) -> Self:
        return cls(
            feature=feature,
            values=lookup.values if isinstance(lookup.values, list) else lookup.values.tolist(),
            effects=lookup.effects.tolist(),
            otherwise=lookup.otherwise,
            is_straight=lookup.is_straight,
        )

    def lookup(self) -> Lookup:
        values = self.values if self.feature.categorical else np.array(self.values)
        return Lookup(values, np.array(self.effects), self.otherwise, self.is_straight)  # type: ignore[arg-type]


class DistanceModel(StoredModel):
    """A distance-based regression, as a sum of look-up tables."""

    kind: Literal["distance_logit"] = "distance_logit"
    """The kind of model."""
    link: Link
    """Between the linear predictor and the probability or mean."""
    intercept: float
    """The linear predictor's mean over the training rows."""
    tables: list[EffectTable]
    """One for each predictor that varied."""
    cutoff: float | None
    """A row is rejected at or above this probability. Null under the log link."""
    exposure: str | None
    """The column that multiplies the mean."""

    def predict(self, table: Table, context: Context) -> Predictions:
        table, features = table.remembering(), [each.feature for each in self.tables]
        columns: dict[str, Cells] = {
            each.name: each.levels(table) if each.categorical else each.numbers(table) for each in features
        }
        sums = Additive(self.intercept, {each.feature.name: each.lookup() for each in self.tables})
        sums.warn_of_surprises(columns, "new", context)
        parts = {name: lookup.at(columns[name]) for name, lookup in sums.lookups.items()}
        predictors = self.intercept + np.asarray(sum(parts.values()))
        if self.link == "log":
            rates = np.exp(predictors)
            means = rates * self._exposures(table, context)
            return {"mean": means, "rate": rates, "linear_predictor": predictors, "contributions": parts}
        chances = probabilities(predictors, self.link)
        return {
            "probability": chances,
            "linear_predictor": predictors,
            "decision": None if self.cutoff is None else decisions(chances, self.cutoff),
            "contributions": parts,
        }

    def fitted_ranges(self) -> list[FittedRange]:
        numbers = (each for each in self.tables if not each.feature.categorical)
        return [FittedRange.of(each.feature.expression, np.array(each.values)) for each in numbers]

    def _exposures(self, table: Table, context: Context) -> Floats | float:
        if self.exposure is None:
            return 1.0
        if table.find(self.exposure) is None:
            context.warn(
                "unit_exposure", f"There is no column {quote(self.exposure)}, so means are for one unit."
            )
            return 1.0
        return read_new_exposures(table, self.exposure, lambda column: column.numbers(at_least=0))
