"""A result that the disk has no room for. Computing it again would not help, so the worker waits a while."""

from cartera_service.problems import NoRoomError
from cartera_service.settings import Settings
from cartera_service.store.jobs import Outcome

_LEASES_OF_PATIENCE = 4


def patience(settings: Settings) -> float:
    """In seconds. Other jobs wait for this worker meanwhile, and theirs may be results that fit."""
    return _LEASES_OF_PATIENCE * settings.lease_seconds


def failure(job_id: str) -> Outcome:
    error = NoRoomError(
        "The server's disk had no room for this job's result. Free some, and run the job again."
    )
    return Outcome.failure(error, job_id)
