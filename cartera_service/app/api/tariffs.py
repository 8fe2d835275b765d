"""Routes on published tariffs."""

import io
import urllib.parse
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request, Response

from cartera import InputError
from cartera.core.schema import Notice
from cartera.core.validation import validate
from cartera.pricing.tariff.document import Tariff
from cartera.pricing.tariff.engine import Engine
from cartera.pricing.tariff.manual import rate_manual
from cartera_service.app.api.accepting import KeyHeader
from cartera_service.app.api.bodies import require_json, spooled
from cartera_service.app.api.downloads import attachment
from cartera_service.app.api.service import CurrentService, Service
from cartera_service.app.api.shapes import Page, Paging
from cartera_service.app.exports.workbook import XLSX, write_workbook
from cartera_service.app.offload.running import CurrentOffload
from cartera_service.app.offload.work import Workplace
from cartera_service.app.quoting.shapes import Publication, TariffHistory, TariffVersion
from cartera_service.app.request_json import parse_request
from cartera_service.problems import NotFoundError
from cartera_service.store import sizes, tariffs
from cartera_service.store.database import Database
from cartera_service.store.idempotency import RetryKey
from cartera_service.store.records import Record
from cartera_service.workers.library import CopiedJobs, JobCopier

router = APIRouter(prefix="/v1/tariffs", tags=["tariffs"])

TariffName = Annotated[str, Path(description="The tariff's name.")]
Number = Annotated[int, Path(alias="n", description="The version's number, from 1.")]


class TariffPage(Page):
    items: list[TariffHistory]
    """By name."""


@router.post("", status_code=201, response_model=TariffVersion)
async def publish_tariff(
    offload: CurrentOffload, request: Request, idempotency_key: KeyHeader = None
) -> Response:
    """Publish the next version of a tariff. Every API process quotes with it from its first date.

    Versions never change and are never deleted. To roll back, publish the old document again.
    It needs a key of the role `admin`.
    """
    request.state.caller.require("admin")
    require_json(request)
    async with spooled(
        request, offload.service.settings.max_body_bytes, "Raise CARTERA_MAX_BODY_BYTES."
    ) as body:
        return await offload.run(partial(_publish, idempotency_key), body)


def _publish(key: str | None, place: Workplace) -> Response:
    body, database = parse_request(place.body.read()), place.database
    retry = RetryKey.of(database.owner, key, body)
    with database.reading() as connection:
        stored = tariffs.earlier(connection, retry)
    stored = stored or _store(database, body, retry)
    published, _ = open_version(place, stored["name"], stored["version"])
    if retry:
        with database.reading() as connection:
            published.warnings += map(Notice.model_validate, tariffs.key_warnings(connection, retry))
    address = f"/v1/tariffs/{urllib.parse.quote(published.name, safe='')}/versions/{published.version}"
    return Response(published.model_dump_json(by_alias=True), 201, {"Location": address}, "application/json")


def _store(database: Database, body: Any, retry: RetryKey | None) -> Record:
    copier = JobCopier(database)
    publication = validate(Publication, body, copier)
    Engine(publication.tariff)  # What cannot be compiled must not be stored: a version is for ever.
    with database.writing() as connection:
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


@router.get("/{name}/versions/{n}", response_model=TariffVersion)
async def read_tariff_version(offload: CurrentOffload, name: TariffName, number: Number) -> Response:
    """One version: its document, the jobs copied into it, and the JSON Schema of the risk that it needs."""
    return await offload.run(
        partial(_version, name, number), reads=lambda connection: sizes.of_tariff(connection, name, number)
    )


def _version(name: str, number: int, place: Workplace) -> Response:
    version, _ = open_version(place, name, number)
    return Response(version.model_dump_json(by_alias=True), media_type="application/json")


def open_version(service: Service | Workplace, name: str, number: int) -> tuple[TariffVersion, Tariff]:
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
async def export_tariff_version(
    offload: CurrentOffload,
    name: TariffName,
    number: Number,
    file_format: Annotated[Literal["xlsx"], Query(alias="format", description="The file's kind.")] = "xlsx",
) -> Response:
    """The rate manual as a workbook: a sheet a cover, then the loadings and the rules."""
    return await offload.export(
        partial(_manual, name, number, file_format),
        lambda connection: sizes.of_tariff(connection, name, number),
    )


def _manual(name: str, number: int, file_format: str, place: Workplace) -> Response:
    version, tariff = open_version(place, name, number)
    about = version.model_dump(
        mode="json", include={"name", "version", "effective_from", "note", "created_at", "created_by"}
    )
    write_workbook(rate_manual(tariff, about), file := io.BytesIO())
    return Response(file.getvalue(), 200, attachment(f"{name} version {number}.xlsx", file_format), XLSX)
