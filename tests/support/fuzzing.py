import os

from hypothesis import settings


def examples(count):
    """A quick run in the suite. `FUZZ=50 pytest -k fuzz` tries fifty times as many."""
    return settings(max_examples=count * int(os.environ.get("FUZZ", "1")))
