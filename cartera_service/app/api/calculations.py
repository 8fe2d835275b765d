"""The catalogue, and one route for each calculation in it."""

import re
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from fastapi import APIRouter, Response

import cartera
from cartera import catalogue
from cartera.core.calculation import AnyCalculation
from cartera_service.app.api.accepting import JOB_RESPONSES, CurrentAcceptor
from cartera_service.app.api.shapes import Catalogue
from cartera_service.app.offload.running import keep_children
from cartera_service.app.offload.work import Workplace
from cartera_service.app.request_json import parse_request


def list_calculations() -> Catalogue:
    """Every calculation, with an example request that runs as it stands."""
    return Catalogue(items=cartera.calculations())


def make_router() -> APIRouter:
    router = APIRouter(prefix="/v1", lifespan=keep_children)
    router.add_api_route("/calculations", list_calculations, tags=["service"])
    for domain in catalogue.DOMAINS:
        for calculation in domain.calculations:
            router.add_api_route(
                f"/{calculation.name}",
                _endpoint(calculation),
                methods=["POST"],
                name=re.sub("[/-]", "_", calculation.name),
                tags=[domain.name],
                summary=calculation.summary,
                description=calculation.description,
                responses=JOB_RESPONSES,
            )
    return router


def _endpoint(calculation: AnyCalculation) -> Callable[..., Awaitable[Response]]:
    # The body is not a FastAPI parameter: checking it reads the database, and must stay off the event loop.
    async def calculate(acceptor: CurrentAcceptor) -> Response:
        return await acceptor.accept_json(partial(_load, calculation.name))

    return calculate


def _load(name: str, place: Workplace) -> tuple[AnyCalculation, Any]:
    return catalogue.find(name), parse_request(place.body.read())
