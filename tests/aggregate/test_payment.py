import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from cartera.aggregate.payment import Payment
from cartera.aggregate.ramp import Ramp
from cartera.distributions.losses import Lognormal, Lomax, Normal

_shares = st.sampled_from([0.0, 0.3, 1.0])
_layers = st.tuples(st.floats(0, 50), st.none() | st.floats(0.5, 50), _shares, _shares)


def by_hand(amounts, attachment, limit, inside, outside):
    within = np.clip(amounts - attachment, 0, limit)
    return inside * within + outside * (amounts - within)


@given(_layers, _layers)
def test_layers_compose_and_invert(inner, outer):
    ramp, amounts = Ramp.layer(*outer).after(Ramp.layer(*inner)), np.linspace(0, 400, 81)
    values = ramp(amounts)
    assert values == pytest.approx(by_hand(by_hand(amounts, *inner), *outer), abs=1e-10)
    below_top = values[values < ramp.top]
    assert ramp(ramp.inverse(below_top)) == pytest.approx(below_top, abs=1e-10)
    assert (ramp(ramp.inverse(below_top) + 1e-6) > below_top).all()


@pytest.mark.parametrize(
    ("law", "oracle"),
    [
        (Lognormal(meanlog=1, sdlog=0.8), stats.lognorm(0.8, scale=math.e)),
        (Normal(mean=2, sd=4), stats.norm(2, 4)),
        (Lomax(shape=4.5, scale=10), stats.lomax(4.5, scale=10)),
    ],
)
def test_moments_of_a_net_payment_match_integration(law, oracle):
    ramp = Ramp.layer(3, 4, 0.1, 0.8).after(Ramp.layer(1, None))

    def expected(function):
        bands = zip([-np.inf, 1, 4, 8], [1, 4, 8, np.inf], strict=True)
        return sum(
            integrate.quad(lambda x: function(float(ramp(x))) * oracle.pdf(x), *band)[0] for band in bands
        )

    mean = expected(lambda y: y)
    wanted = [mean, expected(lambda y: (y - mean) ** 2), expected(lambda y: (y - mean) ** 3)]
    assert list(Payment(law, ramp).moments()) == pytest.approx(wanted, rel=1e-7)


def test_the_lattice_holds_exact_layer_means_across_atoms_and_kinks():
    payment = Payment(
        Lomax(shape=1.5, scale=10), Ramp.layer(30.003, 40, 0.0, 1.0).after(Ramp.layer(0, 170.5))
    )
    step = 0.007
    amounts = step * np.arange(20_000)
    assert payment.lattice_survival(step, 20_000) == pytest.approx(
        payment.layer_mean(amounts, step) / step, rel=1e-11
    )
    assert payment.atoms() == pytest.approx([30.003, 130.5])
    # By hand: the integral of (1 + x/10)^-1.5 outside the ceded layer.
    ends = 20 / np.sqrt(1 + np.array([0, 30.003, 70.003, 170.5]) / 10)
    assert step * payment.lattice_survival(step, 20_000).sum() == pytest.approx(
        ends @ [1, -1, 1, -1], rel=1e-11
    )
