import math

import pytest

from cartera.core.errors import NumericalError
from cartera.severity.profile import MINIMUM, SHIFT, profile_minimum


@pytest.mark.parametrize("grid", [MINIMUM, SHIFT])
def test_a_local_maximum_beats_the_pole_at_the_smallest_claim(grid):
    # The slope -(m - 40)/100 + 2/(100 - m) is nil at m = 70 - sqrt(700).
    def height(minimum):
        return -((minimum - 40) ** 2) / 200 - 2 * math.log(100 - minimum)

    assert height(99.999) > height(70 - math.sqrt(700))
    assert profile_minimum(height, 100, 50, grid) == (pytest.approx(70 - math.sqrt(700), rel=1e-5), None)


def test_without_a_peak_the_higher_end_decides():
    assert profile_minimum(lambda minimum: minimum, 100, 50) == (98, "near")
    assert profile_minimum(lambda shift: -shift, 100, 50, SHIFT) == (
        pytest.approx(100 - 100 * math.e**5),
        "far",
    )


def test_rounding_noise_is_no_peak():
    assert profile_minimum(lambda minimum: 1e-9 * math.sin(minimum), 100, 50).boundary is not None


def test_a_profile_that_fails_everywhere_is_refused():
    with pytest.raises(NumericalError):
        profile_minimum(lambda _: math.nan, 100, 50)
