"""The one place where the bytes of an input file become text."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from ecoabm._support import memory
from ecoabm._support.account import doubt
from ecoabm._support.options import option

#: The largest input, once it is unpacked.
MAX_BYTES = 500_000_000
#: The bytes with which each kind of file begins.
XLSX_SIGNATURE = b"PK\x03\x04"
XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_GZIP_SIGNATURE = b"\x1f\x8b"

#: Bytes of memory per byte of text, once a table is split into Python strings.
_MEMORY_PER_BYTE = 40
_BLOCK_BYTES = 2**24
#: UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: UTF-16 without a mark is recognised by this share of zero high bytes in a sample of this size.
_UTF16_ZERO_SHARE = 0.6
_UTF16_SAMPLE_BYTES = 200
_DOS_END_OF_FILE = "\x1a"
_OUTSIDE_ASCII = re.compile(rb"[\x80-\xff]+")
#: The code pages in which spreadsheets save text, other than Windows-1252.
_CODE_PAGES = {
    "cp932": "Japanese",
    "gbk": "simplified Chinese",
    "cp950": "traditional Chinese",
    "cp949": "Korean",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "mac-roman": "an old Mac",
}


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return the text of a file, gzipped or not, with plain newlines and plain spaces.

    Args:
        path: The file.
        encoding: Its encoding. By default Unicode is detected, and anything else is read as
            Windows-1252 with a warning.

    Raises:
        ValueError: If the file is not text in that encoding, is damaged, or is too large.
    """
    data = _read_bytes(path)
    if data.startswith((XLSX_SIGNATURE, XLS_SIGNATURE)):
        raise ValueError(f"{path} is a workbook or an archive, not text; save the sheet as CSV")
    try:
        text = data.decode(encoding) if encoding else _detect_and_decode(data, path)
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}; try 'utf-8' or 'cp1252'") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        problem = f"{path} is not {encoding or error.encoding} text (line {line})"
        raise ValueError(f"{problem}; {_encoding_advice(data)}") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"{path} is not a text file: it has a null byte on line {line}")
    text = text.lstrip("\N{BYTE ORDER MARK}").rstrip(_DOS_END_OF_FILE)
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def require_size(n_bytes: int, path: Path) -> None:
    """Refuse a file that is known to hold at least ``n_bytes``, if that is too many."""
    if n_bytes > MAX_BYTES:
        raise memory.TooLargeError(
            f"{path} holds more than the limit of {MAX_BYTES / 1e6:g} MB; split the file"
        )


def _read_bytes(path: Path) -> bytes:
    """Read a file, and unpack it if it is gzipped."""
    require_size(path.stat().st_size, path)
    limit = min(MAX_BYTES, memory.available() // _MEMORY_PER_BYTE)
    data = bytearray()
    with path.open("rb") as file:
        is_gzipped = file.peek(len(_GZIP_SIGNATURE)).startswith(_GZIP_SIGNATURE)
        stream = gzip.GzipFile(fileobj=file) if is_gzipped else file
        try:
            # A small file may unpack to any size, so reading stops just past the limit.
            while len(data) <= limit:
                block = stream.read(_BLOCK_BYTES)
                if not block:
                    break
                data += block
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{path} is a damaged or incomplete gzip file: {error}") from None
    require_size(len(data), path)
    needed = _MEMORY_PER_BYTE * len(data)
    memory.require(needed, f"reading just the start of {path}", "split the file")
    return bytes(data)


def _detect_and_decode(data: bytes, path: Path) -> str:
    wide_encoding = _detect_utf16_or_utf32(data)
    if wide_encoding is not None:
        return data.decode(wide_encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if _is_mostly_utf8(data):
        raise ValueError(
            f"{path} is mostly UTF-8 but has a stray byte on line {line}; mend that line, or "
            f"name the encoding with {option('encoding')}"
        )
    if not _decodes(data, "cp1252"):
        raise ValueError(
            f"{path} is neither UTF-8 (line {line}) nor Windows-1252; {_encoding_advice(data)}"
        )
    doubt(
        f"{path} is not UTF-8 (line {line}), so it was read as Windows-1252; if names look wrong, "
        f"{_encoding_advice(data)}"
    )
    return data.decode("cp1252")


def _encoding_advice(data: bytes) -> str:
    """Say how to name the encoding, with those of the usual ones that the bytes allow."""
    possible = [f"{name} ({use})" for name, use in _CODE_PAGES.items() if _decodes(data, name)]
    advice = f"save it as UTF-8, or name its encoding with {option('encoding')}"
    return f"{advice}, which may be {', '.join(possible)}" if possible else advice


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _detect_utf16_or_utf32(data: bytes) -> str | None:
    """Return the name of the encoding if it is one of these, or else None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16 the high byte of every Latin letter and digit is zero.
    sample = data[:_UTF16_SAMPLE_BYTES]
    high_bytes_by_encoding = {"utf-16-le": sample[1::2], "utf-16-be": sample[::2]}
    for encoding, high_bytes in high_bytes_by_encoding.items():
        if high_bytes.count(0) > _UTF16_ZERO_SHARE * len(high_bytes):
            return encoding
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Return whether most of the distinct words outside ASCII, by length, are valid UTF-8.

    In an East Asian code page many single characters are valid by chance, but few whole words.
    """
    words = set(_OUTSIDE_ASCII.findall(data))
    n_valid_bytes = sum(len(word) for word in words if _decodes(word, "utf-8"))
    return n_valid_bytes > sum(map(len, words)) / 2
