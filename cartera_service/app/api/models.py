"""Routes on models. A model is a fit that has succeeded, under its job's id."""

from functools import partial
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Path, Query, Response

from cartera import InputError, catalogue
from cartera.core.calculation import AnyCalculation
from cartera.core.models import ModelFit
from cartera.prediction import PREDICT
from cartera_service.app.api.accepting import JOB_RESPONSES, CurrentAcceptor
from cartera_service.app.api.service import CurrentService
from cartera_service.app.api.shapes import JobPage, Paging
from cartera_service.app.offload.work import Workplace
from cartera_service.app.request_json import parse_request
from cartera_service.problems import ConflictError, NotFoundError
from cartera_service.store import jobs, sizes

router = APIRouter(prefix="/v1/models", tags=["models"])

PREDICT_PATH = "/v1/models/{id}/predict"


def _fits() -> list[str]:
    return [name for name, each in catalogue.by_name().items() if issubclass(each.result, ModelFit)]


@router.get("")
def list_models(service: CurrentService, paging: Annotated[Paging, Query()]) -> JobPage:
    """The fits that can predict, newest first. `GET /v1/jobs/{id}` gives one's formula and coefficients."""
    with service.database.reading() as connection:
        items, cursor = jobs.page(
            connection, statuses=["succeeded"], calculations=_fits(), **paging.model_dump()
        )
    return JobPage(items=items, next=cursor)


@router.post("/{id}/predict", responses=JOB_RESPONSES, description=PREDICT.description)
async def predict(
    acceptor: CurrentAcceptor,
    model_id: Annotated[
        str, Path(alias="id", description="The id of the fit's job, or a `model_id` in its result.")
    ],
) -> Response:
    return await acceptor.accept_json(
        partial(_load, model_id), reads=lambda connection: _model_size(connection, model_id)
    )


def _model_size(connection: sa.Connection, model_id: str) -> int:
    return sizes.of_jobs(connection, model_id.partition(".")[0], parts=["result"])


def _load(model_id: str, place: Workplace) -> tuple[AnyCalculation, Any]:
    job_id, _, view = model_id.partition(".")
    with place.database.reading() as connection:
        job = jobs.get(connection, job_id)
    if job["calculation"] not in _fits():
        raise NotFoundError(f"That job is a {job['calculation']}, not a model. GET /v1/models lists them.")
    if job["status"] != "succeeded":
        raise ConflictError(
            f"Only a fit that has succeeded can predict; this one's status is {job['status']}."
        )
    body = parse_request(place.body.read())
    if not isinstance(body, dict) or "model" in body:
        raise InputError('Give the rows alone, as in {"data": {"rows": [...]}}. The address names the model.')
    return PREDICT, body | {"model": {"job": job_id} | ({"view": view} if view else {})}
