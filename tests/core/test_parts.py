import math

import numpy as np
import pytest

from cartera.core.context import Context
from cartera.core.parts import Parts, Plan, pack, unpack
from cartera.core.simulation import Seeded, jackknife_errors, stream


def test_a_payload_keeps_every_bit():
    table = np.random.default_rng(1).random((3, 4))
    payload = {"b": [table.T, {"inner": np.arange(3)}], "a": np.array([-0.0, math.nan]), "n": np.int64(7)}
    payload |= {"line\nbreak": [0.1 + 0.2, math.inf, None]}
    np.testing.assert_equal(unpack(pack(payload)), payload)


def test_a_payload_refuses_what_would_need_pickle():
    with pytest.raises(ValueError, match="allow_pickle"):
        pack({"objects": np.array([object()])})


def test_parts_run_in_order_and_share_the_progress():
    class Multiples(Parts):
        def compute(self, index, context):
            context.progress(0.5)
            return {"value": index * self.shared["step"]}

    seen = []
    spread = Context(seen.append).spread(Multiples, lambda: Plan({"step": 3}, 2, worth_splitting=True))
    assert spread == ({"step": 3}, [{"value": 0}, {"value": 3}])
    assert seen == [0.25, 0.5, 0.75, 1]


def test_a_request_without_a_seed_gets_its_own():
    assert len({Seeded().seed, Seeded().seed, Seeded(seed=None).seed}) == 3


def test_a_stream_is_the_spawned_child_of_its_number():
    child = np.random.SeedSequence(7).spawn(33)[32]
    assert stream(7, 32).random() == np.random.Generator(np.random.SFC64(child)).random()


def test_the_jackknife_of_a_mean_is_its_usual_standard_error():
    batches = np.random.default_rng(1).normal(size=32)
    left_out = (batches.sum() - batches) / 31
    assert jackknife_errors(left_out) == pytest.approx(batches.std(ddof=1) / math.sqrt(32), rel=1e-12)
    assert jackknife_errors([0.1] * 32) == 0
