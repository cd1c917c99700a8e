"""Requests as a caller has them: dicts, or JSON or TOML files, which may point to data."""

import json
import os
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.core.specs.unfilled import FILL_IN
from tacline.service.client.given_data import Data, UnusableError, as_json, is_frame
from tacline.service.ingest.files.names import (
    FOLDER,
    SEVERAL,
    TABLE_NAMES,
    WORKBOOK,
    is_data_file,
    is_hidden,
    offered,
    with_file_name,
)

Request = Mapping[str, Any] | str | os.PathLike[str]
Uploader = Callable[[str, Mapping[str, Any], Mapping[str, Any]], str]
Warn = Callable[[Warned], None]
_SPEC_FIELDS = ("procedure", "spec")
_PATH = re.compile(r"[/\\.]")  # which no id has
# Within double quotes, the backslash of data\tac.csv has become a tab.
_FROM_WINDOWS = str.maketrans(
    {"\\": "/", "\t": "/t", "\r": "/r", "\n": "/n", "\b": "/b", "\f": "/f"}
)


def resolved(request: Request, changes: Mapping[str, Any], upload: Uploader, warn: Warn) -> Any:
    """Plain JSON, with the ids of its datasets. A dict's paths start from the working folder."""
    if isinstance(request, Mapping):
        document, folder = _included(request, Path(), warn), Path()
    elif isinstance(request, str | os.PathLike):
        document, folder = read(Path(request), warn), Path(request).parent
    else:
        raise UnusableError(f"A request is a dict or a file's path, not {type(request).__name__}.")
    change(document, changes)
    return as_json(with_datasets(document, folder, upload, warn))


def read(path: Path, warn: Warn) -> dict[str, Any]:
    """Each `{"file": ...}` is replaced by the spec in that file."""
    return _included(_parsed(path, warn), path.parent, warn)


def change(document: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Set values by dotted path. After that, none may be left to fill in."""
    for name, value in changes.items():
        *parents, last = name.split(".")
        node: Any = document
        for parent in parents:
            node = (
                node.setdefault(parent, {})
                if isinstance(node, dict)
                else node[_place(node, parent, name)]
            )
            if not isinstance(node, dict | list):
                raise UnusableError(f"--set {name}: {parent} has no fields.")
        node[last if isinstance(node, dict) else _place(node, last, name)] = value
    if unfilled := [*_unfilled(document, "")]:
        raise UnusableError("\n  ".join([f'Give a value in place of each "{FILL_IN}":', *unfilled]))


def _place(items: list[Any], part: str, path: str) -> int:
    """A list's item goes by its name or its position."""
    names = [each.get("name") if isinstance(each, dict) else None for each in items]
    for labels in (names, [*map(str, range(len(items)))]):
        if part in labels:
            return labels.index(part)
    raise UnusableError(f"--set {path}: There is no item {part!r} in a list of {len(items)}.")


def with_datasets(node: Any, folder: Path, upload: Uploader, warn: Warn) -> Any:
    """Upload each `dataset` that is a folder, a file, or data by table, and put its id there."""
    if not isinstance(node, dict):
        return node
    result = {}
    for name, value in node.items():
        if not _holds_data(name) or value is None:
            result[name] = with_datasets(value, folder, upload, warn)
        elif isinstance(value, str | os.PathLike) and (path := _located(folder, value)).exists():
            result[name] = upload(path.resolve().name, table_files([path], warn), {})
        elif isinstance(value, os.PathLike) or (isinstance(value, str) and _PATH.search(value)):
            raise UnusableError(f"{name}: There is no folder or file {folder / value}.")
        elif isinstance(value, dict):
            parts = {part: each for part, each in value.items() if part != "options"}
            data = by_part(parts, folder, warn)
            result[name] = upload("files", data, as_json(value.get("options", {}), "options"))
        elif is_frame(value) or isinstance(value, list):
            result[name] = upload("files", by_part(value, folder, warn), {})
        else:
            result[name] = value
    return result


def by_part(given: Mapping[str, Data] | Data, folder: Path, warn: Warn) -> dict[str, Data]:
    """Of a folder, a file, a list of those, one frame of several tables, or such things by table."""
    if paths := _paths(given, folder):
        return {**table_files(paths, warn)}
    if not isinstance(given, Mapping):
        return {SEVERAL: given}
    data: dict[str, Data] = {}
    for part, each in given.items():
        paths = _paths(each, folder)
        if part == SEVERAL and (paths[1:] or any(path.is_dir() for path in paths)):
            data = {**table_files(paths, warn), **data}
        elif paths[1:]:
            data |= _by_name([(part, path) for path in paths])
        else:
            data[part] = paths[0] if paths else each
    return data


def table_files(given: Sequence[Path], warn: Warn) -> dict[str, Path]:
    """By part. Each path is a folder, TABLE=FILE, or a file of one table or of several."""
    found: list[tuple[str, Path]] = []
    for path in given:
        table, equals, rest = str(path).partition("=")
        if path.is_dir():
            found += _in_folder(path, warn)
        elif equals and not path.exists():
            found.append((table, Path(rest)))
        else:
            found.append((_part(path), path))
    if not found:
        raise UnusableError(f"There is no file of data in {', '.join(map(str, given))}.")
    return _by_name(found)


def _by_name(found: list[tuple[str, Path]]) -> dict[str, Path]:
    """Where a part may have several files, the name of each goes after it."""
    files: dict[str, Path] = {}
    counts = Counter(part for part, _ in dict.fromkeys(found))
    for part, file in found:
        key = with_file_name(part, file.name) if counts[part] > 1 else part
        if files.setdefault(key, file) != file:
            held = f"hold the table {part}" if key == part else "have one name"
            raise UnusableError(f"Both {files[key]} and {file} {held}.")
    return files


def _paths(given: object, folder: Path) -> list[Path]:
    """None, unless it is a path or a list of them."""
    items: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    is_paths = all(isinstance(each, str | os.PathLike) for each in items)
    return [_located(folder, each) for each in items] if is_paths else []


def _located(folder: Path, given: str | os.PathLike[str]) -> Path:
    """A request that was written on Windows runs anywhere."""
    path = folder / given
    return path if path.exists() else folder / os.fspath(given).translate(_FROM_WINDOWS)


def _holds_data(name: object) -> bool:
    return str(name).rpartition(".")[2] == "dataset"


def _unfilled(node: Any, path: str) -> Iterator[str]:
    if isinstance(node, str) and node == FILL_IN:
        yield path.lstrip(".")
    elif isinstance(node, dict | list):
        for name, part in node.items() if isinstance(node, dict) else enumerate(node):
            if not _holds_data(name):
                yield from _unfilled(part, f"{path}.{name}")


def _part(file: Path) -> str:
    if file.suffix.lower() in (".xlsx", ".xls", ".ods") and file.stem not in TABLE_NAMES:
        return WORKBOOK
    return file.stem.lower() if file.stem.lower() in TABLE_NAMES else SEVERAL


def _in_folder(folder: Path, warn: Warn) -> list[tuple[str, Path]]:
    """The files that are named after tables, and those that the service may recognise."""
    files = [file for file in sorted(folder.iterdir()) if not is_hidden((file.name,))]
    named = [file for file in files if file.stem.lower() in TABLE_NAMES]
    others = [file for file in files if file not in named and is_data_file(file)]
    if not named and len(others) == 1:
        return [(_part(others[0]), others[0])]
    sent = offered([file.name for file in others], [file.stem.lower() for file in named])
    if unused := [file.name for file in others if file.name not in sent]:
        warn(on_tables.FILES_NOT_USED(f"Files not used in {folder}: {', '.join(unused)}."))
    return [*((file.stem.lower(), file) for file in named), *((FOLDER, folder / n) for n in sent)]


def _text(path: Path, warn: Warn) -> str:
    content = path.read_bytes()
    if b"\0" not in content:
        with suppress(UnicodeError):
            return content.decode("utf-8-sig")
    # Only another encoding is worth the time that these take to import.
    from tacline.service.errors import InvalidError
    from tacline.service.ingest.files.cells import listed
    from tacline.service.ingest.files.text_files import decoded

    try:
        text, guessed = decoded(path.name, content)
    except InvalidError as error:
        raise ValueError(error.faults[0].message) from error
    if guessed:
        words = listed(word for word in re.findall(r"\w+", text) if not word.isascii())
        warn(
            on_tables.ENCODING_GUESSED(
                f"{path} is not UTF-8, and was read as Windows-1252, which gives {words}."
            )
        )
    return text


def _parsed(path: Path, warn: Warn) -> dict[str, Any]:
    try:
        text = _text(path, warn)
        document = tomllib.loads(text) if path.suffix.lower() == ".toml" else json.loads(text)
        json.dumps(document, allow_nan=False)
    except (ValueError, TypeError) as error:
        is_escape = re.search(r"escape|hex value", str(error))
        advice = ". In a path, write / or \\\\ for each \\." * bool(is_escape)
        raise UnusableError(f"{path}: {error}{advice}") from error
    if not isinstance(document, dict):
        raise UnusableError(f"{path} must hold an object.")
    return document


def _included(node: Any, folder: Path, warn: Warn) -> Any:
    if not isinstance(node, Mapping):
        return node
    if node.keys() == {"file"}:
        document = _parsed(_located(folder, str(node["file"])), warn)
        # A tuning result holds its spec under `procedure`, and a preset under `spec`.
        return next((document[name] for name in _SPEC_FIELDS if name in document), document)
    return {name: _included(value, folder, warn) for name, value in node.items()}
