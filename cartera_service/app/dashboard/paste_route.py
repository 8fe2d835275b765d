"""The route by which a form asks how pasted cells read."""

from fastapi import APIRouter, Request, Response
from pydantic_core import to_json

from cartera import InputError
from cartera.core.validation import validate
from cartera_service.app.api.bodies import require_json, spooled
from cartera_service.app.dashboard.pasting import Paste, read_paste
from cartera_service.app.offload.running import CurrentOffload
from cartera_service.app.offload.work import Workplace
from cartera_service.app.request_json import parse_request
from cartera_service.problems import Problem

router = APIRouter(prefix="/forms", include_in_schema=False)


@router.post("/paste")
async def paste(request: Request, offload: CurrentOffload) -> Response:
    """Cells that do not read yet are an ordinary answer, as they are sent while the user types."""
    require_json(request)
    async with spooled(request, offload.service.settings.max_body_bytes, "Upload a file instead.") as body:
        return await offload.run(_read, body)


def _read(place: Workplace) -> Response:
    try:
        answer = read_paste(validate(Paste, parse_request(place.body.read()))).model_dump()
    except InputError as error:
        answer = {"fault": Problem.of(error).errors[0].model_dump()}
    return Response(to_json(answer, inf_nan_mode="null"), media_type="application/json")
