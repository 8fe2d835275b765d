"""The OpenAPI document, completed from the declarations, and a page for it that needs no network."""

import re
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.openapi.utils import get_openapi
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel, Field, create_model
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from cartera import __version__, catalogue
from cartera.core.calculation import AnyCalculation
from cartera.prediction import PREDICT, NewRows
from cartera_service.app.access.guard import PUBLIC_PATHS
from cartera_service.app.api.models import PREDICT_PATH
from cartera_service.app.api.quotes import QUOTE_PATH
from cartera_service.app.api.schema_names import for_generators
from cartera_service.app.api.shapes import Job
from cartera_service.app.quoting.shapes import EXAMPLE_TARIFF, Publication, QuoteRequest
from cartera_service.problems import Problem

_INTRODUCTION = """\
Insurance pricing and risk. Every calculation answers with a **job**, stored with its inputs and version.

- A request waits up to 10 s for its result. Then it gets 202, and `GET /v1/jobs/{id}` follows the job.
- A table is `{"columns": {...}}`, `{"rows": [...]}` or `{"dataset": id}`.
- A distribution is `{"family": name, ...}`, or `{"job": id}` for the best fit of an earlier job.
- Rates and probabilities are fractions. A figure that does not exist is null, with a warning.
"""

_SERVICE_TAGS = {
    "datasets": "Upload a table once, and use it in any number of requests.",
    "jobs": "Follow, list, cancel, repeat and remove jobs.",
    "models": "Every regression that has succeeded can predict new rows.",
    "tariffs": "Publish a rating plan as numbered versions that never change.",
    "quotes": "Price one risk with a published tariff, and read the price years later.",
    "service": "The catalogue, the probes and the metrics.",
}

_HEADERS = {
    "X-Request-ID": "This request's id in the server's log: yours, if you sent a well-formed one.",
    "Location": "Where to read what was stored.",
    "Retry-After": "The seconds to wait before asking again.",
}
_HEADERS_BY_STATUS = {"201": ["Location"], "202": ["Location", "Retry-After"], "503": ["Retry-After"]}

_OTHER_BODIES: dict[str, tuple[Any, dict[str, Any]]] = {
    "/v1/tariffs": (Publication, {"name": "motor", "tariff": EXAMPLE_TARIFF}),
    QUOTE_PATH: (QuoteRequest, {"risk": {"zone": "city"}, "reference": "P-1001"}),
}


def serve_reference(app: FastAPI) -> None:
    swagger = find_spec("fastapi_swagger")
    assert swagger is not None
    app.mount("/docs/assets", StaticFiles(directory=Path(str(swagger.origin)).parent / "resources"))
    app.openapi = cache(lambda: _document(app))  # type: ignore[method-assign]

    @app.get("/docs", include_in_schema=False)
    def docs_page() -> HTMLResponse:
        return get_swagger_ui_html(
            title="Cartera API",
            openapi_url="openapi.json",
            swagger_js_url="docs/assets/swagger-ui-bundle.js",
            swagger_css_url="docs/assets/swagger-ui.css",
            swagger_favicon_url="docs/assets/favicon-32x32.png",
            swagger_ui_parameters={
                "validatorUrl": None,
                "defaultModelsExpandDepth": 0,
                "tryItOutEnabled": True,
            },
        )


def _document(app: FastAPI) -> dict[str, Any]:
    tags = {domain.name: domain.summary for domain in catalogue.DOMAINS} | _SERVICE_TAGS
    document = get_openapi(
        title="Cartera",
        version=__version__,
        description=_INTRODUCTION,
        routes=app.routes,
        tags=[{"name": name, "description": description} for name, description in tags.items()],
        license_info={"name": "MIT", "identifier": "MIT"},
    )
    calculations = {f"/v1/{name}": calculation for name, calculation in catalogue.by_name().items()}
    calculations[PREDICT_PATH] = replace(PREDICT, request=NewRows)  # The address names the model.
    job_models = {path: _job_model(calculation) for path, calculation in calculations.items()}
    models: list[tuple[type[BaseModel], JsonSchemaMode]] = [(Problem, "serialization")]
    bodies = {path: (each.request, each.example) for path, each in calculations.items()} | _OTHER_BODIES
    models += [(request, "validation") for request, _ in bodies.values()]
    models += [(job, "serialization") for job in job_models.values()]
    links, schemas = models_json_schema(models, ref_template="#/components/schemas/{model}")
    document["components"]["schemas"] |= schemas["$defs"]
    for path, (request, example) in bodies.items():
        body = {"application/json": {"schema": links[request, "validation"], "example": example}}
        document["paths"][path]["post"]["requestBody"] = {"required": True, "content": body}
    for path, job in job_models.items():
        for status in ("200", "202"):
            answer = {"application/json": {"schema": links[job, "serialization"]}}
            document["paths"][path]["post"]["responses"][status]["content"] = answer
    _require_a_key(document)
    _declare_headers(document)
    return for_generators(document)


def _declare_headers(document: dict[str, Any]) -> None:
    document["components"]["headers"] = {
        name: {"description": description, "required": True, "schema": {"type": "string"}}
        for name, description in _HEADERS.items()
    }
    for methods in document["paths"].values():
        for operation in methods.values():
            for status, response in operation["responses"].items():
                names = ["X-Request-ID", *_HEADERS_BY_STATUS.get(status, [])]
                response["headers"] = {name: {"$ref": f"#/components/headers/{name}"} for name in names}


def _require_a_key(document: dict[str, Any]) -> None:
    about = "From `cartera keys create`. While no key exists, callers on the same machine need none."
    document["components"]["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": about}
    }
    document["security"] = [{"key": []}]
    for path in PUBLIC_PATHS & document["paths"].keys():
        document["paths"][path]["get"]["security"] = []


def _job_model(calculation: AnyCalculation) -> type[Job]:
    """`Job`, with this calculation's own result."""
    result: Any = (calculation.result | None, Field(description=Job.model_fields["result"].description))
    name = re.sub("[/-]", "", calculation.name.title()) + "Job"
    return create_model(name, __base__=Job, __doc__=Job.__doc__, result=result)
