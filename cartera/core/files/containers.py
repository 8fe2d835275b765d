"""Unpack a file within the limits, and tell its format by its first bytes."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cartera.core.errors import InputError
from cartera.core.files.options import Format, Reading, ReadLimits

WHAT_IS_READ = "Send the table as CSV (plain, gzipped or zipped), xlsx, xls, ods or Parquet."

_GZIP, _ZIP, _OLE = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS: dict[str, Format] = {
    "xl/workbook.xml": "xlsx",
    "xl/workbook.bin": "xlsb",
    "content.xml": "ods",
}
_OTHER_FORMATS = {
    "a PDF document": rb"%PDF-",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|RIFF....WEBP",
    "packed in a way that is not read": rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x1f\x8b",
    "a tar archive": rb".{257}ustar[\x00 ]",
}
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_BLOCK = 2**22
_BOMB_RATIO, _BOMB_EVIDENCE = 200, 2**26


def unpack(path: Path, reading: Reading) -> bytes:
    reading.limits.check_bytes(path.stat().st_size)
    content = path.read_bytes()
    if content.startswith(_GZIP):
        reading.report.compression = "gzip"
        with _unpacking("gzip"):
            content = _gunzip(content, reading.limits)
    if content.startswith(_ZIP) and not _zipped_workbook(content, reading.limits):
        reading.report.compression = "zip"
        with open_zip(content) as archive, archive.open(_only_file(archive)) as member:
            content = member.read(archive.getinfo(member.name).file_size)
    reading.report.format = _format_of(content, reading.limits)
    return content


@contextmanager
def open_zip(content: bytes) -> Iterator[zipfile.ZipFile]:
    with _unpacking("workbook or zip"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        # Python unpacks the other methods without a bound, whatever size the archive declares.
        if any(member.compress_type not in _ZIP_METHODS for member in archive.infolist()):
            raise InputError(
                "The archive is packed by a method other than deflate. Zip it again, or use gzip."
            )
        yield archive


@contextmanager
def _unpacking(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        *(OSError, EOFError, ValueError, OverflowError, RuntimeError),
        *(zipfile.BadZipFile, zlib.error),
    ) as error:
        raise InputError(
            f"The {kind} file is cut short, damaged or locked with a password. Save and send it again."
        ) from error


def _gunzip(content: bytes, limits: ReadLimits) -> bytes:
    """A gzip file does not state its size, so it is measured before any of it is kept."""
    source, size = io.BytesIO(content), 0
    with gzip.open(source) as packed:
        while block := packed.read(_BLOCK):
            size += len(block)
            limits.check_bytes(size)
            # No real table packs this well, so a bomb is judged by its start and not unpacked for a minute.
            if size >= _BOMB_EVIDENCE and (ratio := size // source.tell()) >= _BOMB_RATIO:
                limits.check_bytes(ratio * len(content))
        packed.seek(0)
        return packed.read(size)


def _zipped_workbook(content: bytes, limits: ReadLimits) -> Format | None:
    with open_zip(content) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()))
        names = {name.replace("\\", "/").lower() for name in archive.namelist()}
    return next((kind for part, kind in _WORKBOOK_PARTS.items() if part in names), None)


def _only_file(archive: zipfile.ZipFile) -> str:
    # macOS adds hidden files of its own to every archive.
    names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)\.[^/]*$", name)]
    if len(names) != 1:
        raise InputError(f"The file is a zip archive of {len(names):,} files, not one table. {WHAT_IS_READ}")
    return names[0]


def _format_of(content: bytes, limits: ReadLimits) -> Format:
    if content.startswith(_ZIP):
        if workbook := _zipped_workbook(content, limits):
            return workbook
        raise InputError(f"The file is an archive inside an archive. {WHAT_IS_READ}")
    if content.startswith(_OLE):
        return "xls"
    if re.match(rb"PAR[1E][\x00-\x08\x0e-\x1f]", content) or content[:4] == content[-4:] == b"PAR1":
        return "parquet"
    for what, signature in _OTHER_FORMATS.items():
        if re.match(signature, content, re.DOTALL):
            raise InputError(f"The file is {what}. {WHAT_IS_READ}")
    return "csv"
