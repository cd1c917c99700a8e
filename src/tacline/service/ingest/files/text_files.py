"""Delimited text, in whatever encoding it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import partial

from tacline.service.errors import invalid
from tacline.service.ingest.files.grid import Cells, Grid
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.limits import MAX_ROW_CHARACTERS

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = (",", ";", "\t", "|", " ")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
GUESSED = "cp1252"


def from_text(table: str, content: bytes, options: TableOptions) -> list[Grid]:
    """One grid for each delimiter that the file could have."""
    encoding, guessed = _encoding(table, content, options)
    lines = partial(_lines, content, encoding, guessed)
    first = lines().readline(100).lstrip("\ufeff")
    if "\0" in first or content.startswith((b"%PDF", b"\x1f\x8b")):
        raise invalid(
            "The file is not text or a workbook. If it is text, set the option encoding.",
            table=table,
        )
    declared = _DECLARED.fullmatch(first)
    known = options.delimiter or (declared and declared[1] in _DELIMITERS and declared[1])

    def rows(delimiter: str) -> Iterator[tuple[int, Cells]]:
        stream, size, number = lines(), 0, 0

        def bounded() -> Iterator[str]:
            nonlocal size
            while line := stream.readline(MAX_ROW_CHARACTERS + 1):
                if (size := size + len(line)) > MAX_ROW_CHARACTERS:
                    raise csv.Error(
                        f"it has over {MAX_ROW_CHARACTERS} characters; is a quote left open?"
                    )
                line = line.lstrip("\ufeff").rstrip("\x1a")
                yield line.strip() + "\n" if delimiter == " " else line
            if size:
                raise csv.Error("a quote is left open")

        try:
            for cells in csv.reader(bounded(), delimiter=delimiter, skipinitialspace=True):
                size, number = 0, number + 1
                yield number, cells
        except csv.Error as error:
            raise invalid(
                f"The row cannot be read: {error}.", table=table, row=number + 1
            ) from error

    candidates = (known,) if known else _DELIMITERS
    return [Grid("text", partial(rows, each), encoding, guessed, each) for each in candidates]


def decoded(name: str, content: bytes) -> tuple[str, bool]:
    """A whole file's text, and whether its encoding is a guess."""
    encoding, guessed = _encoding(name, content, TableOptions())
    return _lines(content, encoding, guessed).read(), guessed


def in_doubt(text: str) -> str | None:
    """For text read in the guessed encoding: what else it could say, if that is as likely.

    Most other code pages, misread, give signs, capitals within a word, or words with no plain
    letter.
    """
    raw = text.encode(GUESSED, "replace")
    words = [word for word in re.split(r"[\x00-@\[-`{-\x7f\xa0]+", text) if not word.isascii()]
    likely = all(
        w.isalpha() and (w.istitle() or w.islower() or w.isupper()) and re.search("[a-zA-Z]", w)
        for w in words
        if w != "à"
    )
    if likely and min(filter(lambda byte: byte > 127, raw), default=255) >= 160:
        return None
    others = {
        raw.decode(name, "replace"): name
        for name in ("cp1251", "mac_roman", "cp850", "cp1250", GUESSED)
    }
    return ", ".join(f"{reading!r} in {name}" for reading, name in reversed(others.items()))


def _lines(content: bytes, encoding: str, guessed: bool) -> io.TextIOWrapper:
    return io.TextIOWrapper(
        io.BytesIO(content), encoding, "replace" if guessed else "strict", newline=""
    )


def _encoding(table: str, content: bytes, options: TableOptions) -> tuple[str, bool]:
    """The encoding, and whether it is a guess."""
    known = next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), options.encoding
    )
    start = content[:200]
    if not known and 3 * start.count(0) > len(start):  # UTF-16 without its mark
        known = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        chunks = (content[at : at + 2**20] for at in range(0, len(content), 2**20))
        for _ in codecs.iterdecode(chunks, known or "utf-8"):
            pass
    except UnicodeError as error:
        if known:
            raise invalid(f"The file is not valid {known}: {error}.", table=table) from error
        return GUESSED, True
    return known or "utf-8", False
