"""The one place where input files are opened and decoded."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from crnsa.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a file, through gzip if it is compressed, but never more than `limit` bytes."""
    too_large = InputError(f"{path} is larger than the limit of {limit // 2**20} MB.")
    try:
        if path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            data = bytearray()
            while chunk := source.read(2**20):
                data += chunk
                if len(data) > limit:
                    raise too_large
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file: {error}.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {reason(error)}.") from None
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a zip or COMBINE archive. Unpack it, and name a file inside.")
    return bytes(data)


def decode(data: bytes, path: Path) -> str:
    """Decode text by its byte-order mark, as UTF-8, or failing that as declared or Latin-1."""
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and 0 in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    if not encodings:
        declared = _DECLARED.match(data)
        single_byte = (
            [declared[1].decode()] if declared and b"utf" not in declared[1].lower() else []
        )
        encodings = ["utf-8", *single_byte, "cp1252", "latin-1"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path} is not a text file, or is damaged.")


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), path)


def reason(error: Exception) -> str:
    """What the system said, without its error number."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return text[0].lower() + text[1:]
