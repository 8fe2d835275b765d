"""From an upload's body, raw or a multipart form, to a stored dataset. This runs in a child process."""

import asyncio
import hashlib
import tempfile
from collections.abc import AsyncGenerator
from contextlib import ExitStack
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from fastapi import Request, Response
from pydantic import Field, field_validator
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from cartera import InputError
from cartera.core.files import ReadOptions, read_table
from cartera.core.files.saved import SavedTable
from cartera.core.validation import validate
from cartera_service.app.api.bodies import media_type
from cartera_service.app.api.shapes import Dataset
from cartera_service.app.offload.work import Workplace
from cartera_service.problems import MalformedBodyError
from cartera_service.store import datasets
from cartera_service.store.database import Database
from cartera_service.store.idempotency import RetryKey
from cartera_service.store.records import Record

OUT_OF_MEMORY = (
    "There is not enough memory to read the file. Split it, or leave out the columns that are not needed. "
    "The server allows more (CARTERA_MAX_INFLATED_BYTES) than its memory holds."
)


class UploadOptions(ReadOptions):
    name: str | None = Field(default=None, max_length=255)
    """A label for the dataset. Default: the name of the file in a form."""

    @field_validator("name")
    @classmethod
    def _is_printable(cls, name: str | None) -> str | None:
        if name is not None and not name.isprintable():
            raise InputError("The name holds a control character. Remove it.")
        return name


def store_upload(parameters: dict[str, Any], key: str | None, place: Workplace) -> Response:
    with ExitStack() as files:
        file, fields = files.enter_context(place.body.open()), dict[str, str]()
        if media_type(place.request) == "multipart/form-data":
            file, fields = _file_of(_form(place.request, file, files))
        elif place.body.descriptor is None:
            file = files.enter_context(tempfile.TemporaryFile())
            file.write(place.body.content)
        dataset = _store(place.database, file, validate(UploadOptions, fields | parameters), key)
    headers = {"Location": f"/v1/datasets/{dataset['id']}"}
    return Response(Dataset.model_validate(dataset).model_dump_json(), 201, headers, "application/json")


def _store(database: Database, file: IO[bytes], options: UploadOptions, key: str | None) -> Record:
    path = Path(f"/dev/fd/{file.fileno()}")
    file.seek(0)
    sha256 = hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
    retry = RetryKey.of(database.owner, key, sha256, options.model_dump(mode="json", exclude_defaults=True))
    if (dataset := datasets.earlier(database, retry)) is None:
        file.seek(0)  # On macOS the path shares this position.
        frame, report = read_table(path, options)
        with tempfile.TemporaryFile() as parquet:
            table = SavedTable.of(frame, parquet)
            del frame
            dataset = datasets.add(database, table, report, name=options.name, sha256=sha256, retry=retry)
    if retry:
        dataset["warnings"] += datasets.key_warnings(database, retry)
    return dataset


def _form(request: Request, body: IO[bytes], files: ExitStack) -> FormData:
    async def pieces() -> AsyncGenerator[bytes, None]:
        while piece := body.read(2**20):
            yield piece

    try:
        form = asyncio.run(MultiPartParser(request.headers, pieces(), max_files=1, max_fields=50).parse())
    except (MultiPartException, ValueError) as error:
        raise MalformedBodyError(
            f"The form cannot be read ({error}). Send one file, in a part `file`."
        ) from None
    files.callback(lambda: asyncio.run(form.close()))
    return form


def _file_of(form: FormData) -> tuple[IO[bytes], dict[str, str]]:
    """With the form's other fields, and the file's own name as `name`."""
    upload = next((part for _, part in form.multi_items() if isinstance(part, UploadFile)), None)
    if upload is None:
        raise InputError("The form holds no file. With curl, write -F file=@policies.csv.", field="file")
    file_name = "".join(filter(str.isprintable, PureWindowsPath(upload.filename or "").name))[:255]
    fields = {"name": file_name} | {key: part for key, part in form.items() if isinstance(part, str)}
    return upload.file, {key: text for key, text in fields.items() if text}
