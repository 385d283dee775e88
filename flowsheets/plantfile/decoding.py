"""Decoding a text file, whichever editor or program saved it."""

import codecs
import io
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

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
_SAMPLE, _BLOCK = 65_536, 2**20
_MIXED = "utf-8 mixed with cp1252"
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}

Opener: TypeAlias = Callable[[], BinaryIO]


def read_text(path: Path, encoding: str | None = None, max_bytes: int | None = None) -> str:
    """The text of a file, with every line ending in `\\n`. A byte-order mark overrules `encoding`."""
    return "".join(TextFile(opener(path, max_bytes), str(path), encoding).blocks())


def opener(path: Path, max_bytes: int | None = None) -> Opener:
    """A function that opens the file from its start each time. What comes through a pipe is kept in memory."""
    limit = MAX_BYTES if max_bytes is None else max_bytes
    piped = bytearray()
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        regular = path.is_file()
        with path.open("rb") as file:
            while not regular and len(piped) <= limit and (block := file.read(_BLOCK)):
                piped += block
        size = max(path.stat().st_size, len(piped))
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if size > limit:
        raise InputError(f"{path} is too large: the limit is {limit:,} bytes.")
    content = bytes(piped)
    return lambda: path.open("rb") if regular else io.BytesIO(content)


class TextFile:
    """Text that is read a block at a time. `guessed` names the code page, if one had to be guessed."""

    def __init__(self, open_file: Opener, name: str, encoding: str | None = None, expected: Iterable[str] = ()) -> None:
        """Words `expected` in the text guide the guess."""
        self._open, self.name = open_file, name
        with open_file() as file:
            head = file.read(_SAMPLE)
        marked = next((codec for mark, codec in _MARKS.items() if head.startswith(mark)), None)
        stated = marked or encoding or _unmarked_utf16(head)
        self._codec, self.guessed = stated or "utf-8", ""
        try:
            io.TextIOWrapper(io.BytesIO(), self._codec)
        except LookupError:
            raise InputError(
                f"unknown encoding '{encoding}'. Usual ones are utf-8, utf-16, cp1252 and cp1251."
            ) from None
        if (fault := self._first_fault()) is None:
            return
        with open_file() as file:
            if stated:
                line = file.read(fault).count(b"\n") + 1
                raise InputError(f"{name}, line {line}: this is not {stated} text. Save the file as UTF-8.")
            file.seek(max(0, fault - 1000))
            sample = file.read(_SAMPLE)
        if _is_mostly_utf8(sample):
            self.guessed = _MIXED
        else:
            self._codec = self.guessed = _guess_code_page(sample, expected)

    def blocks(self, size: int = _BLOCK) -> Iterator[str]:
        """Whole lines, about `size` characters at a time, each ending in `\\n`."""
        errors = "surrogateescape" if self.guessed == _MIXED else "replace"
        with io.TextIOWrapper(self._open(), self._codec, errors, newline="") as file:
            while text := file.read(size) + file.readline():
                if text.endswith("\r"):  # it may be the start of \r\r\n, which is one ending
                    text += file.readline()
                yield self._cleaned(text)

    def _cleaned(self, text: str) -> str:
        if self.guessed == _MIXED:
            text = text.translate(_STRAY_BYTES)
        text = text.removesuffix("\x1a").replace("\ufeff", "")  # DOS's end mark, and the marks inside joined files
        if "\0" in text or re.search(r"[\x01-\x08\x0e-\x19]", text[:_SAMPLE]):
            raise InputError(f"{self.name} is not a text file, or is damaged: it holds binary data.")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text

    def _first_fault(self) -> int | None:
        """The place of the first byte that the codec cannot read."""
        decoder, done = codecs.getincrementaldecoder(self._codec)(), 0
        with self._open() as file:
            try:
                while block := file.read(_BLOCK):
                    decoder.decode(block)
                    done += len(block)
                decoder.decode(b"", final=True)
            except UnicodeError as error:
                return done + getattr(error, "start", 0)
        return None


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


def _guess_code_page(sample: bytes, expected: Iterable[str]) -> str:
    words = [word for word in expected if not word.isascii()]
    texts = {page: sample.decode(page, errors="replace") for page in _CODE_PAGES}
    found = {page: sum(word in text for word in words) for page, text in texts.items()}
    if any(found.values()):
        return max(found, key=found.__getitem__)
    for page in ("gb18030", "cp932", "cp949"):
        if re.search("°[CF]|℃|时间|日期|時刻|日時|시간", texts[page]):
            return page
    # Western text has only lone accents and degree signs, too few for a statistical guess.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample.rpartition(b"\n")[0] or sample, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"
