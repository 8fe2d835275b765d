import numpy as np
import pytest

from cartera.core.time_series import dickey_fuller


def test_dickey_fuller_tells_a_random_walk_from_its_steps():
    steps = np.random.default_rng(1).normal(size=200)
    assert dickey_fuller(steps).p_value < 0.001 < 0.1 < dickey_fuller(steps.cumsum()).p_value


@pytest.mark.parametrize("series", [[1.0, 3, 2], [2.0] * 30, range(30), [0.0, 1] * 15])
def test_dickey_fuller_gives_no_figure_without_noise_to_judge_by(series):
    assert dickey_fuller(np.array(series, dtype=float)).p_value is None
