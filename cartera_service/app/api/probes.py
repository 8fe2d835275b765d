"""Probes for load balancers and orchestrators."""

import sqlalchemy as sa
from fastapi import APIRouter

from cartera import __version__
from cartera_service.app.api.service import CurrentService
from cartera_service.app.api.shapes import Health, Readiness
from cartera_service.store.tables import tasks

router = APIRouter(tags=["service"])


@router.get("/healthz")
async def check_health() -> Health:
    """The process is alive. It does not touch the database."""
    return Health(version=__version__)


@router.get("/readyz")
def check_readiness(service: CurrentService) -> Readiness:
    """The database answers, so jobs can be accepted; otherwise 503."""
    with service.database.reading() as connection:
        connection.execute(sa.select(tasks.c.id).limit(1))
    return Readiness(version=__version__, queue=service.dispatcher.state)
