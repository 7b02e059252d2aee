"""From a path to bytes of bounded size, and from bytes to text."""

import codecs
import importlib
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path

from dimod_qudit.exceptions import FileFormatError, SizeLimitError

PACKED_SUFFIXES = (".gz", ".xz", ".bz2")
#: What a variable or row counts as where a few digits of a file can declare any number of them.
BYTES_EACH = 100
_PACKINGS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\0": "xz", b"BZh": "bzip2"}
_BLOCK = 2**20  # characters that are held as separate words or lines at one time
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}


def check_size(size: int, max_bytes: int, subject: str) -> None:
    """Refuse a ``size`` past the limit."""
    if size > max_bytes:
        raise SizeLimitError(
            f"{subject} is past the limit of {max_bytes:,} bytes; raise max_bytes to read it"
        )


def line_error(line: int, cause: str) -> FileFormatError:
    """An error that points at a line of a text file."""
    return FileFormatError(f"line {line}: {cause}")


def unsupported(feature: str) -> str:
    """The cause to give for a part of a file that a CQM cannot express."""
    return (
        f"{feature} are not supported; restate the model with one objective and linear or "
        "quadratic constraints"
    )


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The content of a file, unpacked if it is compressed."""
    if path.is_fifo() or path.is_char_device():
        # Reading one can block forever.
        raise FileFormatError("it is a pipe or a device; save the model to a regular file")
    with path.open("rb") as file:
        check_size(path.stat().st_size, max_bytes, "its size")
        data = file.read()
    for magic, packing in _PACKINGS.items():
        if data.startswith(magic):
            data = _unpack(data, packing, max_bytes)
            break
    if not data.strip():
        raise FileFormatError("it is empty; write the model again")
    return data


def decode(data: bytes) -> str:
    """The text of a file, with every line break turned into a newline."""
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            # An accent has two spellings that look alike, and must not make two variables.
            text = unicodedata.normalize("NFC", text)
            # DOS tools close a file with Ctrl-Z.
            return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise FileFormatError(
        "it is not text in UTF-8, UTF-16 or Windows-1252; check that it is whole and that its "
        "extension is right, or save it as UTF-8"
    )


def split_blocks(text: str, separator: str) -> Iterator[str]:
    """The text in pieces, of which all but the first start with a match of ``separator``."""
    start = 0
    while start < len(text):
        found = re.compile(separator).search(text, start + _BLOCK)
        stop = found.start() if found else len(text)
        yield text[start:stop]
        start = stop


def _likely_encodings(data: bytes) -> list[str]:
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if data.startswith(marks):
            return [encoding]
    # A model starts with an ASCII character, which UTF-16 pads with a zero byte.
    if b"\0" in data[:2]:
        return ["utf-16-le" if data[0] else "utf-16-be"]
    return ["utf-8", "cp1252"]


def _unpack(data: bytes, packing: str, max_bytes: int) -> bytes:
    # Imported here because some builds of Python lack bz2 or lzma.
    module = importlib.import_module({"xz": "lzma", "bzip2": "bz2"}.get(packing, packing))
    unpacked = io.BytesIO()
    try:
        with module.open(io.BytesIO(data)) as stream:
            while chunk := stream.read(2**20):
                unpacked.write(chunk)
                check_size(unpacked.tell(), max_bytes, "its unpacked size")
    except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
        raise FileFormatError(
            f"its {packing} data is truncated or damaged ({error}); copy or compress it again"
        ) from error
    return unpacked.getvalue()
