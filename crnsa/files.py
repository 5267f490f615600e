"""The one place where input files are opened and decoded."""

import codecs
import contextlib
import gzip
import os
import re
import zlib
from pathlib import Path, PureWindowsPath

from crnsa.errors import InputError, log

BACKSLASHES = 'Within "double quotes" a backslash is an escape. Write a path with /, or unquoted.'

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")


def located(written: str, folder: Path) -> Path:
    """The file that a path in another file means. It may have been written on Windows."""
    path = folder / os.path.expanduser(written)
    if "\\" in written and not os.path.exists(path):
        return folder / os.path.expanduser(written.replace("\\", "/"))
    return path


def path_hint(written: str) -> str:
    """Why a path in a config may lead nowhere: nothing, or a sentence after a space."""
    if not written.isprintable():
        return f" {BACKSLASHES}"
    if PureWindowsPath(written).drive and os.name != "nt" and not written.startswith("/"):
        return " That is a path of a Windows machine."
    return "" if os.path.isabs(written) else " The path is relative to the config."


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
    declared = _DECLARED.match(data)
    fallback = [declared[1].decode()] if declared and b"utf" not in declared[1].lower() else []
    for encoding in encodings or ["utf-8", *fallback]:
        with contextlib.suppress(UnicodeError, LookupError):
            return _normalise_text(data.decode(encoding), path)
    if encodings:
        raise InputError(f"{path} is not a text file, or is damaged.")
    # Byte by byte, so that one stray byte does not garble the rest of a UTF-8 file.
    escaped = _normalise_text(data.decode("utf-8", "surrogateescape"), path)
    line = 1 + escaped.count("\n", 0, next(_UNDECODED.finditer(escaped)).start())
    log.warning(f"{path}, line {line}, is not UTF-8, and is read as Western European (Latin-1).")
    return _UNDECODED.sub(lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), escaped)


def _normalise_text(text: str, path: Path) -> str:
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), path)


def reason(error: Exception) -> str:
    """What the system said, without its error number."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return text[0].lower() + text[1:]
