"""Tell a lost worker from one that the database kept from renewing its lease."""

import logging
import time
from collections import Counter
from datetime import datetime

from cartera_service.store import queue
from cartera_service.store.database import Database

logger = logging.getLogger(__name__)

SLOW_SECONDS = 2.0
SIGHTINGS = 3
"""In how many sweeps a lease must be found expired, unchanged and free to be renewed."""
SWEEPS_AFTER_OUTAGE = 5
"""How many release nothing, while workers connect again. A process that starts may be following an outage."""


class LeaseWatch:
    """An expired lease proves nothing, since the clock runs on while the database is frozen or locked.

    So each sweeper goes by what it has seen for itself, and it need not have noticed the outage.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._sightings = Counter[tuple[queue.Lease, datetime]]()
        self._calm_sweeps = 0

    def sweep(self) -> None:
        """Call it at intervals that are longer than a worker's heartbeat."""
        try:
            prompt = self._look()
        except Exception:
            self._calm_sweeps = 0
            raise
        if not prompt:
            logger.warning("The database was slow to answer the sweeper. Workers get time to renew leases.")
        self._calm_sweeps = self._calm_sweeps + 1 if prompt else 0

    def _look(self) -> bool:
        """False as soon as a step has been slow."""
        began = time.monotonic()
        with self._database.reading() as connection:
            leases = queue.expired(connection)
        self._sightings = Counter({seen: n for seen, n in self._sightings.items() if seen[0] in leases})
        for lease in leases:
            with self._database.writing() as connection:
                ran_out_at = queue.confirm_expiry(connection, lease)
                if time.monotonic() - began > SLOW_SECONDS:
                    return False
                if ran_out_at is not None and self._is_lost(lease, ran_out_at):
                    logger.warning("The lease on task %s expired", lease.task.id)
                    queue.release(connection, lease, worker_lost=True)
            began = time.monotonic()
        return time.monotonic() - began <= SLOW_SECONDS

    def _is_lost(self, lease: queue.Lease, ran_out_at: datetime) -> bool:
        self._sightings[lease, ran_out_at] += 1
        return self._sightings[lease, ran_out_at] >= SIGHTINGS and self._calm_sweeps >= SWEEPS_AFTER_OUTAGE
