"""Any text gives a design or a refusal, and none of it is ever run."""

import builtins

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cartera.core.errors import CarteraError
from cartera.core.formula import build_design, parse_formula
from cartera.core.tables import Table
from tests.support.fuzzing import examples

TABLE = Table(
    columns={
        "y": list(range(12)),
        "x": [1.5**i for i in range(12)],
        "z": [i % 5 for i in range(12)],
        "a": list("pqr" * 4),
    }
)
SEEDS = [
    "y ~ x + C(a, base='q') + x:a - 1",
    "log1p(y) ~ (x + a)^2 + I(x**2 / 3) + pmin(x, 4)",
    "y ~ bs(x, df=4) + a / poly(z, 1) + cr(y, df=2)",
    "y ~ cut(x, [0, 2, 100], right=False) + . - `a`",
    "y ~ tripwire(x) + I(tripwire()) + {tripwire()} + C(a, tripwire())",
    "y ~ I(__import__('builtins').tripwire()) + I([tripwire() for x in 'a']) + I((lambda: tripwire())())",
]
PIECES = [
    *"()[]{}`'\",.~+-*/:^=<>!|\\%#\n\0é²٣_0 ",
    *("tripwire()", "**", "1e999", "9" * 5000, "(" * 300, "-" * 300, "x+" * 300, "_0_", "_99_", "%in%"),
    *("...", "None", "True", "1j", "00", "*x", "df=", "knots=[", "degree=", "-1", "''", "C(", "\ud800"),
]


def check(text):
    runs = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(builtins, "tripwire", lambda *given: runs.append(given), raising=False)
        try:
            design = build_design(parse_formula(text, TABLE.names), TABLE)
        except CarteraError:
            design = None
    assert not runs
    assert design is None or np.isfinite(design.matrix).all()
    return design


def test_the_harmless_seeds_are_formulas_and_the_others_are_not():
    assert [check(seed) is not None for seed in SEEDS] == [True] * 4 + [False] * 2


@examples(200)
@given(st.randoms(use_true_random=True))
def test_a_mutated_formula_gives_a_design_or_a_refusal(random):
    text = random.choice(SEEDS)
    for _ in range(random.randint(1, 3)):
        start, other = random.randrange(len(text) + 1), random.choice(SEEDS)
        piece = random.choice(["", random.choice(PIECES), other[random.randrange(len(other)) :][:12]])
        text = text[:start] + piece + text[start + random.choice([0, 1, 1, 5]) :]
    check(text)


@examples(50)
@given(st.lists(st.integers(0, 0x2FFF).map(chr), max_size=12).map("".join))
def test_any_characters_give_a_design_or_a_refusal(text):
    check(f"y ~ {text}")
