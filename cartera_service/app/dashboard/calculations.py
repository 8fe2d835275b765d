"""The catalogue, and the forms that are made from the JSON Schema of a request."""

from functools import partial
from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.responses import HTMLResponse

from cartera import InputError, catalogue
from cartera.core.column_names import usual_names
from cartera.prediction import PREDICT
from cartera_service.app.dashboard import choices, paste_route
from cartera_service.app.dashboard.offers import JsonSchema, branches, request_schema
from cartera_service.app.dashboard.pages import page, page_router
from cartera_service.app.dashboard.prefill import main_table, with_job, with_table
from cartera_service.app.offload.running import CurrentOffload
from cartera_service.app.offload.work import Workplace
from cartera_service.app.quoting.shapes import EXAMPLE_TARIFF, Publication
from cartera_service.store import datasets, jobs, sizes, tariffs

router = page_router()
router.include_router(choices.router)
router.include_router(paste_route.router)


@router.get("/calculations")
def catalogue_page(request: Request, q: str = "", dataset: str | None = None) -> HTMLResponse:
    """With a dataset, only the calculations that take a table."""
    groups = [(domain.name, domain.summary, domain.calculations) for domain in catalogue.DOMAINS]
    groups.append(("models", "Use a regression that has been fitted.", [PREDICT]))
    domains = [
        (name, summary, [each for each in listed if not dataset or main_table(request_schema(each.request))])
        for name, summary, listed in groups
    ]
    return page(request, "catalogue.html", domains=domains, search=q, dataset=dataset)


@router.get("/calculations/{domain}/{name}")
async def form_page(
    offload: CurrentOffload,
    domain: str,
    name: str,
    earlier: Annotated[str | None, Query(alias="from")] = None,
    use: str | None = None,
    dataset: str | None = None,
) -> Response:
    work, job_id = partial(_form_page, f"{domain}/{name}", earlier, use, dataset), earlier or use
    return await offload.run(
        work, reads=(lambda connection: sizes.of_jobs(connection, job_id)) if job_id else None
    )


def _form_page(
    name: str, earlier: str | None, use: str | None, dataset: str | None, place: Workplace
) -> Response:
    calculation = catalogue.find(name)
    schema = request_schema(calculation.request)
    start: dict[str, Any] = {}
    with place.database.reading() as connection:
        if earlier:
            job = jobs.get(connection, earlier, "request")
            if job["calculation"] != calculation.name:
                raise InputError(f"That job is a {job['calculation']}. Open it in that form.", field="from")
            start = job["request"]
        elif use:
            start = with_job(calculation, jobs.get(connection, use, "request", "result"))
        elif dataset:
            datasets.get(connection, dataset)  # Or 404.
            start = with_table(calculation, {"dataset": dataset})
    address = f"/v1/{calculation.name}"
    if calculation is PREDICT:
        model = {"$ref": "#/$defs/JobReference", "x-job": "model", "description": "The fit to predict with."}
        schema = schema | {"properties": {"model": model, "data": schema["properties"]["data"]}}
        address = "/v1/models/{model}/predict"
    return page(
        place.request,
        "calculation.html",
        calculation=calculation,
        schema=schema,
        start=start,
        address=address,
        earlier=earlier,
        usual_columns=_usual_columns(schema),
    )


def _usual_columns(schema: JsonSchema) -> dict[str, list[str]]:
    """For each field that names a column, at any depth: what files call that column, the best first."""
    usual = {}
    for block in (schema, *schema.get("$defs", {}).values()):
        for name, field in block.get("properties", {}).items():
            if any("x-column" in form for form in branches(field, schema)):
                subject = field.get("x-subject", name.removesuffix("_column"))
                usual[name] = [subject, *usual_names(subject)]
    return usual


@router.get("/publish")
async def publish_page(
    offload: CurrentOffload,
    name: str | None = None,
    version: Annotated[int | None, Query(ge=1, le=10**9)] = None,
) -> Response:
    return await offload.run(
        partial(_publish_page, name, version),
        reads=lambda connection: sizes.of_tariff(connection, name or "", version),
    )


def _publish_page(name: str | None, version: int | None, place: Workplace) -> Response:
    start: dict[str, Any] = {}
    if name:
        with place.database.reading() as connection:
            version = version or tariffs.history(connection, name).versions[-1]["version"]
            chosen = tariffs.history(connection, name).choose(version, tariffs.today())
            start = {"name": name, "tariff": tariffs.document(connection, chosen["id"])}
    return page(
        place.request,
        "publish.html",
        schema=request_schema(Publication),
        start=start,
        example={"name": "example", "tariff": EXAMPLE_TARIFF},
        name=name,
        source_version=version,
    )
