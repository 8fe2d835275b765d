"""Routes on quotes."""

import json
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response

from cartera_service.app.api.accepting import KEY_DESCRIPTION, checked_key
from cartera_service.app.api.bodies import json_content
from cartera_service.app.api.service import CurrentService, Service
from cartera_service.app.api.shapes import Page, Paging
from cartera_service.app.quoting.shapes import Day, Label, Quote, VersionNumber
from cartera_service.app.request_json import parse_request
from cartera_service.store import quotes

router = APIRouter(tags=["quotes"])

QUOTE_PATH = "/v1/tariffs/{name}/quotes"
MOST_QUOTE_BYTES = 256 * 2**10

# Declared here and not as FastAPI parameters, whose resolution would cost as much as the price.
_PARAMETERS = [
    {"name": "name", "in": "path", "required": True, "description": "The tariff's name."},
    {"name": "Idempotency-Key", "in": "header", "required": False, "description": KEY_DESCRIPTION},
]


@router.post(
    QUOTE_PATH,
    status_code=201,
    response_model=Quote,
    openapi_extra={"parameters": [each | {"schema": {"type": "string"}} for each in _PARAMETERS]},
)
async def create_quote(request: Request) -> Response:
    """Price one risk. The quote is in the database before you get it.

    A declined risk is a quote too, without a premium. A risk that the tariff cannot price gets 422.
    """
    service: Service = request.state.service
    key = checked_key(request.headers.get("idempotency-key"))
    content = await json_content(request, MOST_QUOTE_BYTES, "Send one risk; /v1/pricing/rate prices many.")
    owner, name = request.state.caller.owner, request.path_params["name"]
    stored = await service.desk.quote(owner, name, parse_request(content), key)
    return Response(stored["answer"], 201, {"Location": f"/v1/quotes/{stored['id']}"}, "application/json")


class QuoteFilters(Paging):
    tariff: Label | None = None
    """Only quotes of this tariff."""
    version: VersionNumber | None = None
    """Only quotes of this version."""
    reference: Label | None = None
    """Only quotes with this reference."""
    decision: Literal["accept", "refer", "decline"] | None = None
    """Only quotes with this decision."""
    date: Day | None = None
    """Only quotes for this date."""
    date_from: Day | None = None
    """Only quotes for this date or a later one."""
    date_to: Day | None = None
    """Only quotes for this date or an earlier one."""


class QuotePage(Page):
    items: list[Quote]
    """Newest first."""


@router.get("/v1/quotes", response_model=QuotePage)
def list_quotes(service: CurrentService, filters: Annotated[QuoteFilters, Query()]) -> Response:
    """Quotes, newest first."""
    with service.database.reading() as connection:
        answers, cursor = quotes.page(connection, **filters.model_dump())
    content = f'{{"next":{json.dumps(cursor)},"items":[{",".join(answers)}]}}'
    return Response(content, media_type="application/json")


@router.get("/v1/quotes/{id}", response_model=Quote)
def read_quote(
    service: CurrentService, quote_id: Annotated[str, Path(alias="id", description="The quote's id.")]
) -> Response:
    """A quote, byte for byte as it was first answered."""
    with service.database.reading() as connection:
        return Response(quotes.answer(connection, quote_id), media_type="application/json")
