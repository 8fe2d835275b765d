"""Probes for load balancers and orchestrators."""

import asyncio

from fastapi import APIRouter

from cartera import __version__
from cartera_service.app.api.service import CurrentService
from cartera_service.app.api.shapes import Health, Readiness
from cartera_service.problems import UnavailableError
from cartera_service.store.connections.pool import SCHEMAS, MigratedPastError

router = APIRouter(tags=["service"])

_READY_SECONDS = 3


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def check_health() -> Health:
    """The process is alive. It does not touch the database."""
    return Health(version=__version__)


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
async def check_readiness(service: CurrentService) -> Readiness:
    """The database answers, so jobs can be accepted; otherwise 503."""
    try:
        async with asyncio.timeout(_READY_SECONDS):
            schema = await service.schema.current()
    except TimeoutError:
        raise UnavailableError("The database does not answer. Try again shortly.") from None
    if schema is not None and schema not in SCHEMAS:
        raise MigratedPastError
    if schema != SCHEMAS[-1]:
        raise UnavailableError("The database lacks the tables of this version. Run `cartera migrate`.")
    return Readiness(version=__version__, queue=service.dispatcher.state)
