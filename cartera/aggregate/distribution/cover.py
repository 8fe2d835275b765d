"""How the treaties divide a year's claims."""

from dataclasses import dataclass
from typing import NamedTuple

from cartera.aggregate.book import Book, ExcessOfLoss, StopLoss, ViewName
from cartera.aggregate.payment import Payment
from cartera.aggregate.ramp import Ramp
from cartera.core.arrays import Floats

_WHOLE, _NOTHING = Ramp.line(), Ramp.line(0.0)


class Outcome(NamedTuple):
    """The amount yearly(Σ payment): a function of one compound sum."""

    payment: Payment
    yearly: Ramp = _WHOLE


class Division(NamedTuple):
    """Of an amount between the reinsurer and the insurer."""

    ceded: Ramp = _NOTHING
    kept: Ramp = _WHOLE

    @classmethod
    def by_layer(cls, attachment: float, limit: float | None, share: float) -> "Division":
        return cls(Ramp.layer(attachment, limit, share), Ramp.layer(attachment, limit, 1 - share, 1.0))


@dataclass(frozen=True)
class Cover:
    book: Book

    @property
    def views(self) -> tuple[ViewName, ...]:
        return ("gross",) if self.book.treaties.is_empty else ("gross", "ceded", "net")

    def outcome(self, view: ViewName) -> Outcome | None:
        """None if the view depends on two sums."""
        layer, stop_loss, quota = self._layer, self._stop_loss, self.book.treaties.quota
        if view == "gross" or not self.book.treaties.has_yearly_terms or quota == 1:
            return Outcome(self.book.payment(view))
        if layer and layer.has_yearly_terms:
            return self.layer_recoveries if view == "ceded" and not (quota or stop_loss) else None
        if view == "net":
            return Outcome(self.book.payment("net"), self._total_division.kept)
        if layer or not stop_loss:
            return None
        odds = quota / (1 - quota)
        ceded = Ramp.layer(stop_loss.attachment, stop_loss.limit, odds + stop_loss.share, odds)
        return Outcome(self.book.payment("net"), ceded)

    @property
    def layer_recoveries(self) -> Outcome:
        """What the excess of loss pays."""
        return Outcome(self._banded(1.0, 0.0), self._layer_division.ceded)

    @property
    def stop_loss_recoveries(self) -> Outcome | None:
        """What the stop loss pays; None if that depends on two sums."""
        if self._layer and self._layer.has_yearly_terms and self.book.treaties.quota < 1:
            return None
        return Outcome(self.book.payment("net"), self._total_division.ceded)

    def addends(self, view: ViewName) -> list[Outcome] | None:
        """Outcomes that add up to a view of two sums, and so give its mean; None if there are none."""
        quota = self.book.treaties.quota
        if self._stop_loss:
            recoveries = self.stop_loss_recoveries
            return [Outcome(self.book.payment("ceded")), recoveries] if recoveries else None
        share = quota if view == "ceded" else 1 - quota
        kept = self.layer_recoveries._replace(yearly=Ramp.line(share).after(self._layer_division.kept))
        return [Outcome(self._banded(0.0, share)), kept] + [self.layer_recoveries] * (view == "ceded")

    def envelope(self, view: ViewName) -> Payment:
        """A payment whose compound sum is within a bounded distance of the view, and so has its tail."""
        outside = (1 - self.book.treaties.quota) * self._total_division.kept.final_slope
        inside = outside * self._layer_division.kept.final_slope
        shares = {"gross": (1.0, 1.0), "ceded": (1 - inside, 1 - outside), "net": (inside, outside)}
        return self._banded(*shares[view])

    @property
    def stop_loss_envelope(self) -> Payment:
        """The same for what the stop loss pays."""
        outside = (1 - self.book.treaties.quota) * self._total_division.ceded.final_slope
        return self._banded(outside * self._layer_division.kept.final_slope, outside)

    @property
    def claim_parts(self) -> tuple[Payment, ...]:
        """The payment outside the excess of loss's layer and, if there is one, within it."""
        return (self._banded(0.0, 1.0), self._banded(1.0, 0.0)) if self._layer else (self.book.payment(),)

    def divide(self, totals: Floats) -> dict[str, Floats]:
        """The views and what the stop loss pays, from a row of yearly totals for each of `claim_parts`."""
        quota, inside = self.book.treaties.quota, totals[1:].sum(axis=0)
        left = totals[0] + self._layer_division.kept(inside)
        stopped = self._total_division.ceded((1 - quota) * left)
        return {
            "gross": totals[0] + inside,
            "ceded": self._layer_division.ceded(inside) + quota * left + stopped,
            "net": self._total_division.kept((1 - quota) * left),
            "stop_loss": stopped,
        }

    @property
    def _layer(self) -> ExcessOfLoss | None:
        return self.book.treaties.excess_of_loss

    @property
    def _stop_loss(self) -> StopLoss | None:
        return self.book.treaties.stop_loss

    @property
    def _layer_division(self) -> Division:
        if not (layer := self._layer):
            return Division()
        return Division.by_layer(layer.aggregate_deductible, layer.yearly_limit, layer.share)

    @property
    def _total_division(self) -> Division:
        if not (treaty := self._stop_loss):
            return Division()
        return Division.by_layer(treaty.attachment, treaty.limit, treaty.share)

    def _banded(self, inside: float, outside: float) -> Payment:
        layer = self._layer
        ramp = Ramp.layer(layer.attachment, layer.limit, inside, outside) if layer else Ramp.line(outside)
        return self.book.payment().through(ramp)
