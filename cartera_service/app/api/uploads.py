"""Stream an upload, a raw body or a multipart form, into a temporary file."""

import shutil
from collections.abc import AsyncGenerator
from pathlib import PureWindowsPath
from typing import IO

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from cartera import InputError
from cartera_service.app.api.bodies import bounded_stream, media_type
from cartera_service.problems import MalformedBodyError


async def receive_file(request: Request, target: IO[bytes], limit: int) -> dict[str, str]:
    """Write the file to `target`. Return a form's other fields, with the file's own name as `name`."""
    stream = bounded_stream(request, limit, "Compress the file with gzip, or raise CARTERA_MAX_UPLOAD_BYTES.")
    if media_type(request) == "multipart/form-data":
        return await _receive_form(request, stream, target)
    async for piece in stream:
        await run_in_threadpool(target.write, piece)
    return {}


async def _receive_form(
    request: Request, stream: AsyncGenerator[bytes, None], target: IO[bytes]
) -> dict[str, str]:
    try:
        form = await MultiPartParser(request.headers, stream, max_files=1, max_fields=50).parse()
    except (MultiPartException, ValueError) as error:
        raise MalformedBodyError(
            f"The form cannot be read ({error}). Send one file, in a part `file`."
        ) from None
    try:
        upload = next((part for _, part in form.multi_items() if isinstance(part, UploadFile)), None)
        if upload is None:
            raise InputError("The form holds no file. With curl, write -F file=@policies.csv.", field="file")
        await run_in_threadpool(shutil.copyfileobj, upload.file, target)
        file_name = "".join(filter(str.isprintable, PureWindowsPath(upload.filename or "").name))[:255]
        fields = {"name": file_name} | {key: part for key, part in form.items() if isinstance(part, str)}
        return {key: text for key, text in fields.items() if text}
    finally:
        await form.close()
