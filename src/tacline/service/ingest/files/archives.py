"""Zip files: a zip of tables, and the limits that every zip must meet."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from tacline.service import limits
from tacline.service.errors import TooLargeError, invalid
from tacline.service.ingest.files.names import is_hidden

ZIP = b"PK\x03\x04"
_MOST_FILES = 200
_IN_A_WORKBOOK = {"[Content_Types].xml", "mimetype", "content.xml"}
# The other methods cannot be unpacked a piece at a time.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


@contextmanager
def opened(part: str, content: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(item.file_size for item in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
                most = limits.MAX_UNPACKED_BYTES // 10**6
                raise TooLargeError(f"A workbook or a zip may unpack to {most} MB.")
            yield archive
    except (zipfile.BadZipFile, zlib.error, ValueError, NotImplementedError, EOFError) as error:
        raise invalid(f"The workbook or zip is damaged: {error}.", field=part) from error


def is_zip_of_files(part: str, content: bytes) -> bool:
    """A workbook is a zip too."""
    if not content.startswith(ZIP):
        return False
    with opened(part, content) as archive:
        return _IN_A_WORKBOOK.isdisjoint(archive.namelist())


def file_names(part: str, content: bytes, most: int = _MOST_FILES) -> list[str]:
    with opened(part, content) as archive:
        names = [item.filename for item in archive.infolist() if not item.is_dir()]
    names = [name for name in names if not is_hidden(PurePosixPath(name).parts)]
    if len(names) > most:
        raise TooLargeError(f"A zip may hold {most} files.")
    return names


def unpack(part: str, content: bytes, name: str) -> bytes:
    """Into memory, and never past the size that the zip declares."""
    with opened(part, content) as archive:
        item = archive.getinfo(name)
        if item.flag_bits & 1 or item.compress_type not in _METHODS:
            raise invalid(
                f"{name} has a password, or is not packed in the usual way (deflate).", field=part
            )
        with archive.open(item) as file:
            found = file.read(item.file_size)
    if is_zip_of_files(part, found):
        raise invalid(f"{name} is a zip within a zip. Put its files in the outer one.", field=part)
    return found
