"""Whether a workbook counts its days from 1904, as Excel for the Mac long did.

The decoder allows for that in cells formatted as dates, but does not tell, and a bare serial number needs it.
"""

import re
import struct

from cartera.core.files.containers import open_zip
from cartera.core.files.options import Format

_PARTS = {"xlsx": "xl/workbook.xml", "xlsb": "xl/workbook.bin", "ods": "content.xml"}
_MARK = re.compile(rb"""date1904=["'](?:1|true)|null-date [^>]{0,200}date-value=["']1904-01-01""")
_HEAD = 2**22  # The setting stands before the first sheet.
_XLS_START = re.compile(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x05\x00")
_XLS_DATE_MODE, _XLS_END, _XLSB_PROPERTIES = 0x22, 0x0A, 153
_MAX_RECORDS = 1_000


def counts_from_1904(content: bytes, kind: Format) -> bool:
    if kind == "xls":
        return _in_xls(content)
    with open_zip(content) as archive:
        name = next(name for name in archive.namelist() if name.replace("\\", "/").lower() == _PARTS[kind])
        with archive.open(name) as part:
            head = part.read(_HEAD)
    return _in_xlsb(head) if kind == "xlsb" else bool(_MARK.search(head))


def _in_xls(content: bytes) -> bool:
    """Each record opens with its type and its length, of two bytes each."""
    start = _XLS_START.search(content)
    position = start.start() if start else len(content)
    for _ in range(_MAX_RECORDS):
        if position + 6 > len(content):
            break
        kind, length, value = struct.unpack_from("<3H", content, position)
        if kind in (_XLS_DATE_MODE, _XLS_END):
            return bool(kind == _XLS_DATE_MODE and value == 1)
        position += 4 + length
    return False


def _in_xlsb(part: bytes) -> bool:
    """Each record opens with its type and its length, in seven bits a byte."""
    position = 0
    for _ in range(_MAX_RECORDS):
        kind, position = _varint(part, position)
        length, position = _varint(part, position)
        if kind == _XLSB_PROPERTIES:
            return position < len(part) and bool(part[position] & 1)
        position += length
    return False


def _varint(part: bytes, position: int) -> tuple[int, int]:
    value = 0
    for place, byte in enumerate(part[position : position + 4]):
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, position + place + 1
    return 0, len(part)
