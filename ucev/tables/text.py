"""Text files, whatever their encoding."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

import attrs

from ucev.common import limits
from ucev.common.notes import logger
from ucev.errors import InputError, nearest
from ucev.tables.code_pages import other_latin_code_page, rival_code_pages

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_LEGACY_ENCODINGS = ["gb18030", "cp1251", "cp932", "cp949", "big5", "cp1253", "cp1250", "cp1252"]
_GZIP_MARK = b"\x1f\x8b"
_BYTES_SAMPLED = 2_000_000
_PIECES_SAMPLED = 2000

# A byte that is no UTF-8, as errors="surrogateescape" keeps it: 0xDC00 above its value.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_DECODED_NON_ASCII = re.compile("[\x80-\ud7ff]")  # a character that is sound UTF-8
_NON_ASCII = re.compile("[^\x00-\x7f]")  # any character beyond ASCII
_NON_ASCII_WORD = re.compile(rb"[^\s,;]*[\x80-\xff][^\s,;]*")  # a word with a high byte in it
# A run of high bytes, with the letter before it and the letter after it, if any.
_HIGH_BYTES = re.compile(rb"([A-Za-z]?)([\x80-\xff]+)(?=([A-Za-z]?))")


@attrs.frozen
class Text:
    """A file's text, the encoding that it was read in, and whether that is a mere guess."""

    text: str
    encoding: str
    is_guess: bool = False
    rivals: tuple[tuple[str, str], ...] = ()
    """Other encodings that fit as well, each with a word as it would then read."""


def read_bytes(path: Path) -> bytes:
    """A file's content. One that is missing, unreadable or too large is an InputError."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file. {_remedy_for_missing(path)}")
        size, remedy = path.stat().st_size, "Cut it down to the rows and columns that you need."
        limits.refuse_above(limits.MAX_FILE_BYTES, size, f"{path}, bytes", remedy)
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check the path.") from None


def _remedy_for_missing(path: Path) -> str:
    neighbours = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    if other := nearest(path.name, neighbours):
        return f"Did you mean {other!r}?"
    return "Paths are relative to the case file."


def read_text(path: Path) -> Text:
    """A file's text, in whatever encoding it has."""
    content = read_bytes(path)
    text = decode(_unzipped(content, path) if content.startswith(_GZIP_MARK) else content, path)
    if text.rivals:
        others = " and ".join(name for name, _ in text.rivals)
        logger.warning(
            f"{path}: read as {text.encoding}, but other code pages fit as well ({others}). If "
            "names look wrong, save it as UTF-8."
        )
    return text


def _unzipped(content: bytes, path: Path) -> bytes:
    try:
        # Seeking keeps nothing in memory, and stops at the end of the text.
        size = gzip.GzipFile(fileobj=io.BytesIO(content)).seek(limits.MAX_UNZIPPED_BYTES + 1)
        if size <= limits.MAX_UNZIPPED_BYTES:
            return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be unzipped ({error}). Fetch it again.") from None
    raise InputError(
        f"{path}: unzipped, it is past the limit of {limits.MAX_UNZIPPED_BYTES:,} bytes for a "
        "zipped file. If it is meant to be so large, unzip it first."
    )


def decode(content: bytes, path: Path, encoding: str | None = None) -> Text:
    """Bytes as text, in `encoding` or else in the one that they show. `path` is for messages."""
    encoding = encoding or _declared(content)
    if encoding:
        try:
            return Text(content.decode(encoding).removeprefix("\ufeff"), encoding)
        except (LookupError, UnicodeError) as error:
            raise InputError(
                f"{path}: not {encoding} text ({error}). Save it as UTF-8, or set encoding."
            ) from None
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return Text(content.decode(), "UTF-8")
    except UnicodeDecodeError:
        return _legacy(content, path)


def _declared(content: bytes) -> str | None:
    """The encoding that a byte order mark, or the zeros of UTF-16, give away."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    if start.count(0) > len(start) / 3:  # UTF-16 with no mark: ASCII has a zero beside it
        return "UTF-16-LE" if start[1::2].count(0) > start[::2].count(0) else "UTF-16-BE"
    return None


def _legacy(content: bytes, path: Path) -> Text:
    """Most of a table is ASCII, which starves detectors, so only the other bytes are judged."""
    text = _western(content) or _chinese(content) or _other_latin(content) or _detected(content)
    if text is None:
        raise InputError(
            f"{path}: not text in a known encoding. Save it as UTF-8, or set encoding."
        )
    rivals = rival_code_pages(content, text.encoding)
    return attrs.evolve(text, is_guess=text.is_guess or bool(rivals), rivals=rivals)


def _western(content: bytes) -> Text | None:
    """Latin text, or UTF-8 with a single stray byte. None for anything else."""
    lenient = content.decode(errors="surrogateescape")
    has_one_stray = len(_STRAY_BYTE.findall(lenient)) == 1
    is_mostly_utf8 = has_one_stray and _DECODED_NON_ASCII.search(lenient) is not None
    if not is_mostly_utf8 and not _is_latin(content):
        return None
    western = Text(_STRAY_BYTE.sub(_as_windows_1252, lenient), "Windows-1252")
    other = None if is_mostly_utf8 else _other_latin(content)
    return other if other is not None and other.text != western.text else western


def _as_windows_1252(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace")


def _chinese(content: bytes) -> Text | None:
    try:
        text = content.decode("gb18030")
    except UnicodeDecodeError:
        return None
    characters = _NON_ASCII.findall(text)[:_PIECES_SAMPLED]
    # This range holds the everyday characters, and their punctuation.
    everyday = sum(b"\xa1" <= char.encode("gb2312", "ignore") < b"\xd8" for char in characters)
    return Text(text, "GB18030") if everyday >= 0.8 * len(characters) else None


def _other_latin(content: bytes) -> Text | None:
    encoding = other_latin_code_page(content)
    if encoding is None:
        return None
    return Text(content.decode(encoding, errors="replace"), encoding, is_guess=True)


def _detected(content: bytes) -> Text | None:
    import charset_normalizer

    words = b" ".join(_NON_ASCII_WORD.findall(content[:_BYTES_SAMPLED])[:_PIECES_SAMPLED])
    for match in charset_normalizer.from_bytes(words, cp_isolation=_LEGACY_ENCODINGS):
        try:
            return Text(content.decode(match.encoding), match.encoding, is_guess=True)
        except UnicodeDecodeError:
            continue
    return None


def _is_latin(content: bytes) -> bool:
    """Latin text has an accent here and there. Other scripts come in runs of high bytes."""
    accents = high_bytes = 0
    for before, run, after in _HIGH_BYTES.findall(content[:_BYTES_SAMPLED]):
        high_bytes += len(run)
        if len(run) == 1 or (len(run) == 2 and before and after):
            accents += len(run)
    return accents >= 0.6 * high_bytes
