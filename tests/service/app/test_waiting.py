import pytest

from cartera_service.app.api.waiting import Patience


@pytest.mark.parametrize(
    ("prefer", "seconds"),
    [
        (None, 10),
        (["wait=3"], 3),
        (['WAIT = "3"; note=x'], 3),
        (["wait=600"], 60),
        (["respond-async"], 0),
        (["respond-async, wait=5"], 5),  # RFC 7240, section 4.3: answer asynchronously after the wait.
        (["handling=lenient", "wait=0"], 0),
        (["wait=-1, wait=soon"], 10),
    ],
)
def test_prefer_sets_the_wait(prefer, seconds):
    assert Patience.of(prefer, default=10).seconds == seconds
