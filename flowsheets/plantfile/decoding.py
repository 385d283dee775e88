"""Decoding a text file, whichever editor or program saved it."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from steamfit.solvers.errors import InputError

MAX_BYTES = 4 * 2**30

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1256", "gb18030", "cp932", "cp949", "cp850")
_SAMPLE = 65_536


def read_text(path: Path, encoding: str | None = None, max_bytes: int | None = None) -> str:
    """The text of a file, with every line ending in `\\n`. A byte-order mark overrules `encoding`."""
    return decode(read_bytes(path, max_bytes), str(path), encoding)[0]


def read_bytes(path: Path, max_bytes: int | None = None) -> bytes:
    limit = MAX_BYTES if max_bytes is None else max_bytes
    content = bytearray()
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        size = path.stat().st_size
        with path.open("rb") as file:
            # A pipe has no size, so the limit is checked while reading too.
            while size <= limit and (block := file.read(2**20)):
                content += block
                size = max(size, len(content))
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if size > limit:
        raise InputError(f"{path} is too large: the limit is {limit:,} bytes.")
    return bytes(content)


def decode(content: bytes, name: str, encoding: str | None = None, expected: Iterable[str] = ()) -> tuple[str, str]:
    """The text, and the code page if one had to be guessed. Words `expected` in the text guide the guess."""
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    stated = marked or encoding or _unmarked_utf16(content)
    guessed = ""
    try:
        text = content.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'. Usual ones are utf-8, utf-16, cp1252 and cp1251.") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        if stated:
            line = content.count(b"\n", 0, start) + 1
            raise InputError(f"{name}, line {line}: this is not {stated} text. Save the file as UTF-8.") from None
        sample = content[max(0, start - 1000) : start + _SAMPLE]
        if _is_mostly_utf8(sample):
            guessed, text = "utf-8 mixed with cp1252", _decode_mixed(content)
        else:
            guessed = _guess_code_page(sample, expected)
            text = content.decode(guessed, errors="replace")
    text = text.removesuffix("\x1a").replace("\ufeff", "")  # DOS's end mark, and the marks inside joined files
    if "\0" in text or re.search(r"[\x01-\x08\x0e-\x19]", text[:_SAMPLE]):
        raise InputError(f"{name} is not a text file, or is damaged: it holds binary data.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, guessed


def _unmarked_utf16(content: bytes) -> str | None:
    """Mostly ASCII text in UTF-16 has a zero in every other byte."""
    sample = content[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(sample: bytes) -> bool:
    """As a file is after two editors have each saved a part. Other code pages seldom pass as Latin UTF-8."""
    text = sample.decode("utf-8", errors="replace")
    return len(re.findall("[\xa0-\xff]", text)) >= text.count("\ufffd")


def _decode_mixed(content: bytes) -> str:
    stray = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
    return content.decode("utf-8", errors="surrogateescape").translate(stray)


def _guess_code_page(sample: bytes, expected: Iterable[str]) -> str:
    words = [word for word in expected if not word.isascii()]
    texts = {page: sample.decode(page, errors="replace") for page in _CODE_PAGES}
    found = {page: sum(word in text for word in words) for page, text in texts.items()}
    if any(found.values()):
        return max(found, key=found.__getitem__)
    # Western text has only lone accents and degree signs, too few for a statistical guess.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample.rpartition(b"\n")[0] or sample, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"
