"""Routes on published tariffs."""

import io
import urllib.parse
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from cartera import InputError
from cartera.core.schema import Notice
from cartera.core.validation import validate
from cartera.pricing.tariff.document import Tariff
from cartera.pricing.tariff.engine import Engine
from cartera.pricing.tariff.manual import rate_manual
from cartera_service.app.api.accepting import KeyHeader
from cartera_service.app.api.bodies import json_content
from cartera_service.app.api.downloads import attachment
from cartera_service.app.api.service import CurrentService, Service
from cartera_service.app.api.shapes import Page, Paging
from cartera_service.app.exports.workbook import XLSX, write_workbook
from cartera_service.app.quoting.shapes import Publication, TariffHistory, TariffVersion
from cartera_service.app.request_json import parse_request
from cartera_service.problems import NotFoundError
from cartera_service.store import tariffs
from cartera_service.store.idempotency import RetryKey
from cartera_service.store.records import Record
from cartera_service.workers.library import CopiedJobs, JobCopier

router = APIRouter(prefix="/v1/tariffs", tags=["tariffs"])

TariffName = Annotated[str, Path(description="The tariff's name.")]
Number = Annotated[int, Path(alias="n", description="The version's number, from 1.")]


class TariffPage(Page):
    items: list[TariffHistory]
    """By name."""


@router.post("", status_code=201)
async def publish_tariff(
    service: CurrentService, request: Request, response: Response, idempotency_key: KeyHeader = None
) -> TariffVersion:
    """Publish the next version of a tariff. Every API process quotes with it from its first date.

    Versions never change and are never deleted. To roll back, publish the old document again.
    It needs a key of the role `admin`.
    """
    request.state.caller.require("admin")
    content = await json_content(request, service.settings.max_body_bytes, "Raise CARTERA_MAX_BODY_BYTES.")
    published = await run_in_threadpool(_publish, service, content, idempotency_key)
    name = urllib.parse.quote(published.name, safe="")
    response.headers["Location"] = f"/v1/tariffs/{name}/versions/{published.version}"
    return published


def _publish(service: Service, content: bytes, key: str | None) -> TariffVersion:
    body = parse_request(content)
    retry = RetryKey.of(service.database.owner, key, body)
    with service.database.reading() as connection:
        stored = tariffs.earlier(connection, retry)
    stored = stored or _store(service, body, retry)
    published = read_tariff_version(service, stored["name"], stored["version"])
    if retry:
        with service.database.reading() as connection:
            published.warnings += map(Notice.model_validate, tariffs.key_warnings(connection, retry))
    return published


def _store(service: Service, body: Any, retry: RetryKey | None) -> Record:
    copier = JobCopier(service.database)
    publication = validate(Publication, body, copier)
    Engine(publication.tariff)  # What cannot be compiled must not be stored: a version is for ever.
    with service.database.writing() as connection:
        number = tariffs.publish(
            connection,
            publication.name,
            body["tariff"],
            copier.copies.values(),
            effective_from=publication.effective_from or tariffs.today(),
            note=publication.note,
            retry=retry,
        )
    return {"name": publication.name, "version": number}


@router.get("")
def list_tariffs(service: CurrentService, paging: Annotated[Paging, Query()]) -> TariffPage:
    """Tariffs by name, each with its versions."""
    if paging.cursor is not None and not paging.cursor.isprintable():
        raise InputError("Give the `next` value of the page before, unchanged.", field="cursor")
    with service.database.reading() as connection:
        names = tariffs.names(connection, limit=paging.limit + 1, after=paging.cursor)
        items = [_described(tariffs.history(connection, name)) for name in names[: paging.limit]]
    return TariffPage(items=items, next=items[-1].name if len(names) > paging.limit else None)


@router.get("/{name}")
def read_tariff(service: CurrentService, name: TariffName) -> TariffHistory:
    """A tariff's versions, and which is in force today."""
    with service.database.reading() as connection:
        return _described(tariffs.history(connection, name))


def _described(history: tariffs.History) -> TariffHistory:
    in_force = history.in_force(tariffs.today())
    return TariffHistory(
        name=history.name,
        in_force=in_force and in_force["version"],
        latest=len(history.versions),
        versions=history.versions,
    )


@router.get("/{name}/versions/{n}")
def read_tariff_version(service: CurrentService, name: TariffName, number: Number) -> TariffVersion:
    """One version: its document, the jobs copied into it, and the JSON Schema of the risk that it needs."""
    return open_version(service, name, number)[0]


def open_version(service: Service, name: str, number: int) -> tuple[TariffVersion, Tariff]:
    with service.database.reading() as connection:
        history = tariffs.history(connection, name)
        try:
            version = history.choose(number, tariffs.today())
        except InputError as error:
            raise NotFoundError(error.errors[0].detail) from None
        document, copies = tariffs.contents(connection, version["id"])
    tariff = validate(Tariff, document, CopiedJobs(copies))
    schema = Engine(tariff).risk_schema()
    return TariffVersion(**version, tariff=document, risk_schema=schema, sources=copies), tariff


@router.get(
    "/{name}/versions/{n}/export",
    response_class=Response,
    responses={200: {"description": "The rate manual.", "content": {XLSX: {}}}},
)
def export_tariff_version(
    service: CurrentService,
    name: TariffName,
    number: Number,
    file_format: Annotated[Literal["xlsx"], Query(alias="format", description="The file's kind.")] = "xlsx",
) -> Response:
    """The rate manual as a workbook: a sheet a cover, then the loadings and the rules."""
    version, tariff = open_version(service, name, number)
    about = version.model_dump(
        mode="json", include={"name", "version", "effective_from", "note", "created_at", "created_by"}
    )
    write_workbook(rate_manual(tariff, about), file := io.BytesIO())
    return Response(file.getvalue(), 200, attachment(f"{name} version {number}.xlsx", file_format), XLSX)
