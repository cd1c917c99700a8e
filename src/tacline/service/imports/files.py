"""The files of an import, out of any zip or gzip, as lines of text. Nothing is written to disk."""

import gzip
import io
import math
import posixpath
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from tacline.core.replicates.arrays import Floats
from tacline.service import limits
from tacline.service.errors import InvalidError, TooLargeError, invalid
from tacline.service.ingest.files import archives
from tacline.service.ingest.files.names import is_hidden

FIELD = "files"
CUT = "The file seems to be cut short. Send the whole of it, or run the program again."
_GZIP = b"\x1f\x8b"
_HEAD_BYTES = 20_000


@dataclass(eq=False)
class File:
    path: str
    head: str  # enough of it to tell what it is
    _content: Callable[[], bytes]

    @property
    def folder(self) -> str:
        return posixpath.dirname(self.path)

    @cached_property
    def lines(self) -> list[str]:
        """The last is empty if the file ends a line."""
        text = _decoded(_unzipped(self.path, self._content(), limits.MAX_IMPORT_FILE_BYTES + 1))
        if len(text) > limits.MAX_IMPORT_FILE_BYTES or text.count("\n") > limits.MAX_IMPORT_LINES:
            raise TooLargeError(
                f"{self.path} is too large. A file may have {limits.MAX_IMPORT_FILE_BYTES // 10**6} MB "
                f"and {limits.MAX_IMPORT_LINES:,} lines."
            )
        return text.split("\n")

    def forget(self) -> None:
        vars(self).pop("lines", None)

    def fault(self, line: int | None, message: str) -> InvalidError:
        """`line` counts from 0."""
        place = self.path if line is None else f"{self.path}, line {line + 1}"
        return invalid(f"{place}: {message}", field=FIELD)

    def require_whole(self) -> None:
        if self.lines[-1].strip():
            raise self.fault(len(self.lines) - 1, f"It ends in the middle of a line. {CUT}")

    def numbers(self, line: int, words: Sequence[str]) -> Floats:
        return self.matrix([(line, words)], len(words))[0]

    def matrix(self, rows: Sequence[tuple[int, Sequence[str]]], width: int) -> Floats:
        """[row, column], from each row's line and words."""
        found = np.empty((len(rows), width))
        for at, (line, words) in enumerate(rows):
            if len(words) != width:
                raise self.fault(
                    line, f"It has {len(words)} values, where {width} are needed. {CUT}"
                )
            try:
                found[at] = [float(word) for word in words]
            except ValueError:
                found[at] = np.nan
        for faulty in np.flatnonzero(~(np.abs(found) < 1e100).all(1)).tolist():
            line, words = rows[faulty]
            word = next(word for word in words if not abs(number_or_nan(word)) < 1e100)
            raise self.fault(
                line,
                f"{word[:40]!r} should be a number. Check that the run ended well, and send it again.",
            )
        return found


def number_or_nan(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


def label(name: str) -> str:
    """A source's name as a part of a dotted path."""
    return "".join(c if c.isprintable() and c != "." else "_" for c in name[:150])


def unpacked(parts: Iterable[tuple[str, bytes]]) -> list[File]:
    """By path. A gzipped file loses its `.gz`."""
    found: dict[str, File] = {}
    for name, content in (each for part in parts for each in _members(*part)):
        path = "".join(filter(str.isprintable, posixpath.normpath(name.replace("\\", "/"))))[-300:]
        if is_hidden(tuple(path.split("/"))):
            continue
        head = _decoded(_unzipped(path, content(), _HEAD_BYTES))
        file = File(path.removesuffix(".gz"), head, content)
        if found.setdefault(file.path, file).head != head:
            raise file.fault(
                None, "Two different files have this name. Send a zip, which keeps folders."
            )
        if len(found) > limits.MAX_IMPORT_FILES:
            raise TooLargeError(f"An import may have {limits.MAX_IMPORT_FILES:,} files.")
    return sorted(found.values(), key=lambda file: file.path)


def _members(name: str, content: bytes) -> Iterator[tuple[str, Callable[[], bytes]]]:
    if not archives.is_zip_of_files(FIELD, content):
        yield name, lambda: content
        return
    for member in archives.file_names(FIELD, content, limits.MAX_IMPORT_FILES):
        if not member.lower().endswith(".zip"):
            yield member, partial(archives.unpack, FIELD, content, member)


def _unzipped(path: str, content: bytes, most: int) -> bytes:
    if not content.startswith(_GZIP):
        return content[:most]
    try:
        with gzip.open(io.BytesIO(content)) as file:
            return file.read(most)
    except (OSError, EOFError, zlib.error) as error:
        raise invalid(f"{path}: It cannot be unzipped ({error}). {CUT}", field=FIELD) from error


def _decoded(content: bytes) -> str:
    # PowerShell writes a redirected log in UTF-16.
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    return content.decode("utf-16" if wide else "utf-8-sig", "replace").replace("\r", "")
