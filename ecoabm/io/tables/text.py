"""The one place where the bytes of an input file become text."""

import codecs
import gzip
import warnings
import zlib
from pathlib import Path

from ecoabm._support import memory

#: Memory per byte of text, once a table is split into Python strings.
_BLOAT = 40
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
XLSX_MARK, XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
#: The largest input, once it is unpacked.
MAX_BYTES = 500_000_000


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, gzipped or not, with plain newlines and plain spaces."""
    data = _read_bytes(path)
    if data.startswith((XLSX_MARK, XLS_MARK)):
        raise ValueError(f"{path} is a workbook or an archive, not text; save the sheet as CSV")
    try:
        text = data.decode(encoding) if encoding else _decode(data, path)
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}; try 'utf-8' or 'cp1252'") from None
    except UnicodeDecodeError as error:
        raise ValueError(f"{path} is not {error.encoding} text; name its encoding") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"{path} is not a text file: it has a null byte on line {line}")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\xa0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def require_size(n_bytes: int, path: Path) -> None:
    """Refuse a file that is known to hold at least ``n_bytes``, if that is too many."""
    if n_bytes > MAX_BYTES:
        raise memory.TooLargeError(
            f"{path} holds more than the limit of {MAX_BYTES / 1e6:g} MB; split the file"
        )


def _read_bytes(path: Path) -> bytes:
    require_size(path.stat().st_size, path)
    with path.open("rb") as file:
        try:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            limit = min(MAX_BYTES, memory.available() // _BLOAT)
            data = bytearray()
            while len(data) <= limit and (block := stream.read(1 << 24)):
                data += block
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{path} is a damaged or incomplete gzip file: {error}") from None
    require_size(len(data), path)
    memory.require(_BLOAT * len(data), f"reading just the start of {path}", "split the file")
    return bytes(data)


def _decode(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    start = data[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        readable = data.decode("utf-8", errors="replace")
        if sum(not letter.isascii() for letter in readable) > 2 * readable.count("\ufffd"):
            raise ValueError(
                f"{path} is mostly UTF-8 but has a stray byte on line {line}; mend that line, or "
                "name the encoding"
            ) from None
        text = data.decode("cp1252")
        warnings.warn(
            f"{path} is not UTF-8 (line {line}), so it was read as Windows-1252; if names look "
            "wrong, name its encoding or save it as UTF-8",
            stacklevel=2,
        )
        return text
