"""Let several API processes add up their counts, so that whichever is scraped answers for all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
"""prometheus_client reads it on import, and then keeps its counts in mapped files in that folder."""


@contextmanager
def shared_counts(processes: int) -> Iterator[None]:
    """Around the life of the API processes, which inherit the environment."""
    os.environ.pop(FOLDER_VARIABLE, None)  # Another program's counts are not ours.
    if processes == 1:
        yield
        return
    # In memory if possible: a write to a mapped file on a full disk kills the process.
    memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="cartera-metrics-", dir=memory) as folder:
        os.environ[FOLDER_VARIABLE] = folder
        yield
