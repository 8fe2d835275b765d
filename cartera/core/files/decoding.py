"""From the bytes of a text file to UTF-8 in which every line ends in one line feed."""

import codecs
import re

from cartera.core.errors import InputError
from cartera.core.files.containers import WHAT_IS_READ
from cartera.core.files.options import Reading

_HEAD = 4096
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",  # Before UTF-16, whose mark it begins with.
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Western words have an accent here and there. Runs of high bytes are another script, or part UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|\xe2[\x80\x82][\x80-\xbf]")
_NOT_TABLES = {
    "JSON": rb'\s*(\{\s*["}]|\[\s*([\[{"\]]|-?[\d.]+\s*[,\]]))',
    "HTML or XML": rb"(?i)\s*<(\?xml|!doctype|!--|html|head|meta|body|div|table|svg)",
}


def as_utf8(content: bytes, reading: Reading) -> bytes:
    encoding = _marked_encoding(content) or reading.options.encoding or _guess_encoding(content, reading)
    reading.report.encoding = encoding
    if not (encoding == "utf-8" and content.isascii()):
        content = _transcode(content, encoding).removeprefix(codecs.BOM_UTF8)
    content = content.removesuffix(b"\x1a")  # The end-of-file mark of DOS.
    if b"\r" in content:
        # Two returns are what a Windows line end becomes when it is translated twice.
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    _refuse_other_text(content)
    return content if content.endswith(b"\n") else content + b"\n"


def line_at(content: bytes, position: int) -> int:
    return content.count(b"\n", 0, position) + 1


def _marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)


def _guess_encoding(content: bytes, reading: Reading) -> str:
    head = content[:_HEAD]
    for name, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if 2 * high.count(0) > len(high) and 0 not in low:
            return name
    if 50 * len(_CONTROL.findall(head)) > len(head) + 50:
        raise InputError(f"The file is not text, nor any format that is read. {WHAT_IS_READ}")
    try:
        if not content.isascii():
            content.decode("utf-8")
    except UnicodeDecodeError as error:
        if _NOT_WESTERN.search(content, max(error.start - 2**22, 0), error.start + 2**22):
            raise _not_in("UTF-8, and the file is not Windows-1252", line_at(content, error.start)) from None
        reading.warn(
            "assumed_encoding",
            "The file is not UTF-8, so it was read as Windows-1252. If letters look wrong, give encoding.",
        )
        return "cp1252"
    return "utf-8"


def _transcode(content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode("utf-8")
    except UnicodeDecodeError as error:
        raise _not_in(encoding, line_at(content, error.start)) from None


def _not_in(encoding: str, line: int) -> InputError:
    return InputError(
        f"Line {line:,} is not {encoding}. Give the file's encoding, such as windows-1250, "
        "or save it as UTF-8.",
        field="encoding",
    )


def _refuse_other_text(content: bytes) -> None:
    if not content or content.isspace():
        raise InputError("The file is empty. Send a header and at least one row.")
    for what, signature in _NOT_TABLES.items():
        if re.match(signature, content[:_HEAD]):
            raise InputError(f"The file is {what}. {WHAT_IS_READ}")
    if (position := content.find(0)) >= 0:
        raise InputError(
            f"Line {line_at(content, position):,} holds a NUL character: the file is damaged or is not text. "
            "Export it again, or give its encoding.",
            field="encoding",
        )
