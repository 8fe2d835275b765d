"""Pages on datasets: upload, list and preview."""

from functools import partial

import polars as pl
from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from cartera import catalogue
from cartera_service.app.api.service import CurrentService
from cartera_service.app.dashboard.pages import page, page_router
from cartera_service.app.exports.batches import local_copy
from cartera_service.app.offload.running import CurrentOffload
from cartera_service.app.offload.work import Workplace
from cartera_service.store import datasets, sizes
from cartera_service.store.records import Record

router = page_router()

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _LONGEST_CELL = 20, 100, 80

_LABELS = {
    "format": "Format",
    "compression": "Packed as",
    "sheet": "Sheet",
    "encoding": "Encoding",
    "separator": "Separator",
    "decimal": "Decimal mark",
    "date_order": "Dates",
    "header_row": "Header in line",
    "first_row": "Data from line",
    "date_system": "Serial dates count from",
}
_WORDS: dict[object, str] = {
    ",": "comma",
    ";": "semicolon",
    "|": "vertical bar",
    "space": "spaces",
    ".": "point",
    "dmy": "day first",
    "mdy": "month first",
    0: "none",
}


@router.get("/data")
def list_datasets(request: Request, service: CurrentService, cursor: str | None = None) -> HTMLResponse:
    with service.database.reading() as connection:
        items, following = datasets.page(connection, limit=50, cursor=cursor)
    limit = service.settings.max_upload_bytes
    return page(request, "datasets.html", datasets=items, following=following, limit=limit)


@router.get("/data/{dataset_id}")
async def show_dataset(offload: CurrentOffload, dataset_id: str) -> Response:
    return await offload.run(
        partial(_dataset_page, dataset_id), reads=lambda connection: sizes.of_datasets(connection, dataset_id)
    )


def _dataset_page(dataset_id: str, place: Workplace) -> Response:
    with place.database.reading() as connection:
        dataset = datasets.get(connection, dataset_id)
    shown = dataset["columns"][:_PREVIEW_COLUMNS]
    with local_copy(place.database, dataset_id) as parquet:
        parquet.seek(0)
        head = pl.read_parquet(parquet, n_rows=_PREVIEW_ROWS, columns=list(range(len(shown))))
    return page(
        place.request,
        "dataset.html",
        dataset=dataset,
        reading=_in_words(dataset["reading"]),
        shown=shown,
        rows=list(zip(*map(_as_text, head.iter_columns()), strict=True)),
        uses=[each for each in catalogue.by_name().values() if "data" in each.request.model_fields],
    )


def _in_words(reading: Record) -> dict[str, object]:
    found = {name: value for name in _LABELS if (value := reading.get(name)) is not None}
    return {
        _LABELS[name]: value if name == "sheet" else _WORDS.get(value, value) for name, value in found.items()
    }


def _as_text(cells: pl.Series) -> list[str | None]:
    """Every digit that was read, padded so that decimal points align."""
    texts: list[str | None] = cells.cast(pl.String).to_list()
    if cells.dtype.is_float():
        plain = [text for text in texts if text and "." in text and "e" not in text]
        places = max((len(text.partition(".")[2]) for text in plain), default=0)
        return [
            text.ljust(text.index(".") + 1 + places, "0") if text and text in plain else text
            for text in texts
        ]
    if cells.dtype == pl.Datetime:
        return [text and text.removesuffix(".000000") for text in texts]
    return [
        text if text is None or len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…" for text in texts
    ]
