"""Which variables enter the logit, in what order, and why the others do not."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from cartera.core.coefficients import likelihood_ratio_test
from cartera.core.context import Context
from cartera.core.likelihood import as_good
from cartera.credit.scorecard.coding import Coded
from cartera.credit.scorecard.logit import Logit, Standardised
from cartera.credit.scorecard.request import Rules

Reason = Literal[
    "selected",
    "in_no_stage",
    "separation",
    "low_information_value",
    "constant",
    "not_best_of_category",
    "collinear",
    "wrong_sign",
    "not_significant",
]


def screen(coded: Mapping[str, Coded], rules: Rules) -> dict[str, Reason]:
    """The variables that are out before any is fitted."""
    staged = {name for stage in rules.stages for name in stage}
    reasons: dict[str, Reason] = {}
    for name, variable in coded.items():
        bins = variable.binning
        if name not in staged:
            reasons[name] = "in_no_stage"
        elif bins is not None and bins.information_value < rules.request.min_information_value:
            reasons[name] = "separation" if bins.separates else "low_information_value"
        elif variable.is_constant:
            reasons[name] = "separation" if bins is not None and bins.separates else "constant"
    for members in rules.categories.values():
        rivals = sorted(
            (name for name in members if name not in reasons), key=lambda name: -_merit(coded[name])
        )
        reasons.update(dict.fromkeys(rivals[1:], "not_best_of_category"))
    return reasons


def _merit(variable: Coded) -> float:
    return round(variable.accuracy_ratio, 12)  # A tie goes to the first named, and not by rounding.


def wrong_signs(logit: Logit, signs: Mapping[str, int]) -> list[str]:
    return [name for name, slope in logit.slopes.items() if slope * signs.get(name, 0) < 0]


@dataclass(frozen=True)
class Selection:
    """Fits the candidates stage by stage, and writes each one's fate into `reasons`."""

    candidates: Standardised
    signs: Mapping[str, int]
    rules: Rules
    reasons: dict[str, Reason]

    def run(self, near: Mapping[str, float], context: Context) -> list[Logit]:
        """The fit after each stage."""
        stages, fits = self.rules.stages, []
        entered: list[str] = []
        for place, stage in enumerate(stages):
            waiting = [name for name in stage if name in self.candidates.places and name not in entered]
            with context.stage(place / len(stages), (place + 1) / len(stages)):
                if self.rules.request.selection == "forward":
                    fits.append(self._forward(self.candidates.fit(entered), waiting, context))
                else:
                    fits.append(self._all(entered, waiting, near))
            entered = fits[-1].names
        self.reasons.update(dict.fromkeys(entered, "selected"))
        return fits

    def _all(self, entered: list[str], waiting: list[str], near: Mapping[str, float]) -> Logit:
        names = list(entered)
        for name in waiting:
            if self._is_new(name, names):
                names.append(name)
        return self.candidates.fit(names, near)

    def _forward(self, fit: Logit, waiting: list[str], context: Context) -> Logit:
        count = len(waiting)
        while waiting := [
            name for name in waiting if name not in fit.names and self._is_new(name, fit.names)
        ]:
            context.progress(1 - (len(waiting) / count) ** 2)
            if (best := self._best_entry(fit, waiting)) is None:
                break
            fit = best
        return fit

    def _best_entry(self, fit: Logit, waiting: list[str]) -> Logit | None:
        """Of the significant entries with the right signs. Only those that could win are fitted."""
        self.reasons.update(dict.fromkeys(waiting, "not_significant"))
        ceilings, highest = self.candidates.ceilings(fit, waiting), fit.log_likelihood
        allowed: dict[str, Logit] = {}
        for name in sorted(waiting, key=lambda name: -ceilings[name]):
            if ceilings[name] < highest or not self._is_significant(ceilings[name], fit):
                break
            trial = self.candidates.fit([*fit.names, name], fit.slopes)
            if not self._is_significant(trial.log_likelihood, fit):
                continue
            if wrong_signs(trial, self.signs):
                self.reasons[name] = "wrong_sign"
            else:
                allowed[name], highest = trial, max(highest, trial.log_likelihood)
        in_order = (allowed[name] for name in waiting if name in allowed)
        return next((trial for trial in in_order if as_good(trial.log_likelihood, highest)), None)

    def _is_significant(self, log_likelihood: float, fit: Logit) -> bool:
        p_value = likelihood_ratio_test(log_likelihood, fit.log_likelihood, 1).p_value
        return p_value is not None and p_value < self.rules.request.entry_p_value

    def _is_new(self, name: str, entered: list[str]) -> bool:
        if is_old := self.candidates.is_made_of(name, entered):
            self.reasons[name] = "collinear"
        return not is_old
