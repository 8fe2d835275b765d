"""One batch of a run: its scenarios, reduced to sums as they are drawn."""

import numpy as np

from cartera.core.context import Context
from cartera.core.parts import Parts, Payload
from cartera.core.simulation import stream
from cartera.solvency.simulation.importance import Tilt
from cartera.solvency.simulation.scenarios import Scenarios
from cartera.solvency.simulation.sources import SOURCES

HISTOGRAM_STEPS = 100


class CapitalBatches(Parts):
    """List it in the `parts` of any calculation that calls `simulate_capital`."""

    def __init__(self, shared: Payload) -> None:
        super().__init__(shared)
        self._scenarios = Scenarios(shared)
        self._tilt = Tilt(*shared["tilt"]) if shared["tilt"] else None

    def compute(self, index: int, context: Context) -> Payload:
        from cartera.solvency.simulation.kernels import tally_tail, tally_whole

        plan = self.shared
        edges, means, (start, step) = plan["edges"], plan["means"], plan["histogram"]
        capital = np.inf
        if plan["capital"] is not None:  # It also suffices for an atom that it misses by rounding alone.
            capital = plan["capital"] + 4 * np.spacing(abs(plan["mean"]) + abs(plan["capital"]))
        bins = np.repeat([[0.0], [np.inf], [-np.inf]], edges.size + 1, axis=1)
        sums, histogram = np.zeros((edges.size + 1, means.size)), np.zeros(HISTOGRAM_STEPS + 2)
        whole, done = np.zeros(2), 0
        source = self._scenarios.source(SOURCES[plan["sampler"]], stream(plan["seed"], index))
        for chunk in self._scenarios.chunks(source, plan["batch_size"], self._tilt):
            tally_tail(chunk.losses, chunk.totals, chunk.weights, means, edges, bins, sums)
            whole += tally_whole(chunk.totals, chunk.weights, plan["mean"], capital, start, step, histogram)
            done += chunk.totals.size
            context.progress(done / plan["batch_size"])
        return {
            "weights": bins[0],
            "least": bins[1],
            "greatest": bins[2],
            "sums": sums,
            "histogram": histogram,
            "squares": float(whole[0]),
            "beyond_capital": float(whole[1]),
        }
