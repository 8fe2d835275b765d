"""From a calculation to what is stored of it. Light and heavy jobs both pass through here."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from cartera import CarteraError, NumericalError
from cartera.core.context import Context
from cartera.core.schema import Result
from cartera_service.logs import fields
from cartera_service.problems import InternalError
from cartera_service.store.database import OUTAGES
from cartera_service.store.jobs import Outcome
from cartera_service.store.room import lacks_room

logger = logging.getLogger(__name__)

T = TypeVar("T")


def outcome_of(job_id: str, work: Callable[[], Result], context: Context) -> Outcome:
    outcome = or_failure(job_id, lambda: Outcome(result=work().model_dump(mode="json")))
    return replace(outcome, warnings=[notice.model_dump() for notice in context.warnings])


def or_failure(job_id: str, work: Callable[[], T]) -> T | Outcome:
    """An outage or a full disk escapes: it is not the job's fault, so the job can run again."""
    try:
        return work()
    except OUTAGES:
        raise
    except CarteraError as error:
        return Outcome.failure(error, job_id)
    except MemoryError:
        too_large = NumericalError("The job needs more memory than the worker has. Make the request smaller.")
        return Outcome.failure(too_large, job_id)
    except Exception as error:
        if lacks_room(error):
            raise
        logger.exception("Job %s hit a fault in Cartera", job_id, extra=fields(job_id=job_id))
        fault = InternalError(
            f"Cartera failed on this job. Please report it; the log has details under {job_id}."
        )
        return Outcome.failure(fault, job_id)
