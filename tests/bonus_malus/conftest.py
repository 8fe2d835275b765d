import pytest


@pytest.fixture
def vilar():
    """The Spanish system of Vilar's 2004 paper, with its Hofmann law fitted by moments."""
    return {
        "transitions": [
            [1, 2, 3, 6, 9], [1, 3, 4, 7, 10], [2, 4, 5, 8, 11], [3, 5, 6, 9, 12], [4, 6, 7, 9, 12],
            [5, 7, 8, 10, 13], [6, 8, 9, 11, 13], [7, 8, 10, 12, 13], [8, 9, 11, 13, 13],
            [9, 10, 12, 13, 13], [9, 11, 13, 13, 13], [10, 12, 13, 13, 13], [11, 13, 13, 13, 13],
        ],
        "entry_class": 8,
        "distribution": {
            "family": "hofmann", "mean": 0.07885702137,
            "dispersion_index": 1.07437521271, "shape": 0.336181103
        },
    }  # fmt: skip


@pytest.fixture
def to_the_top():
    """Any claim leads to class 6. With gamma frequencies, every average over it has a closed form."""
    return {
        "rule": {"classes": 6, "first_claim_step": 5},
        "entry_class": 6,
        "distribution": {"family": "negative_binomial", "mean": 0.15, "size": 0.9},
    }
