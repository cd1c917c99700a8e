"""Requests kept in JSON or TOML files, which may point to data and to each other."""

import json
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tacline.cli.common import REFUSED, stop, warn
from tacline.service.errors import InvalidError
from tacline.service.ingest.archives import is_hidden
from tacline.service.ingest.cells import listed
from tacline.service.ingest.sources import SEVERAL, WORKBOOK, is_data_file
from tacline.service.ingest.tables import TABLES
from tacline.service.ingest.text_files import decoded

Uploader = Callable[[str, Mapping[str, Path], Mapping[str, Any]], str]
_SPEC_FIELDS = ("procedure", "spec")


def load(path: Path | None, settings: Sequence[str] = ()) -> dict[str, Any]:
    """`settings` are FIELD=VALUE. Each `{"file": ...}` is replaced by the spec in that file."""
    document = _included(_read(path), path.parent) if path else {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            stop(f"--set needs FIELD=VALUE, not {setting!r}.", REFUSED)
        *parents, last = name.split(".")
        node = document
        for parent in parents:
            node = node.setdefault(parent, {})
            if not isinstance(node, dict):
                stop(f"--set {name}: {parent} has no fields.", REFUSED)
        try:
            node[last] = json.loads(value)
        except ValueError:
            node[last] = value
    return document


def with_datasets(node: Any, folder: Path, upload: Uploader) -> Any:
    """Upload each `dataset` that is a folder, a file, or files by table, and put its id there."""
    if not isinstance(node, dict):
        return node
    result = {name: with_datasets(value, folder, upload) for name, value in node.items()}
    for name, value in node.items():
        if name.rpartition(".")[2] != "dataset":
            continue
        if isinstance(value, str) and (folder / value).exists():
            result[name] = upload(
                (folder / value).resolve().name, table_files([folder / value]), {}
            )
        elif isinstance(value, dict):
            files = {t: folder / str(path) for t, path in value.items() if t != "options"}
            if SEVERAL in files and files[SEVERAL].is_dir():
                files = table_files([files.pop(SEVERAL)]) | files
            result[name] = upload("files", files, value.get("options", {}))
    return result


def table_files(given: Sequence[Path]) -> dict[str, Path]:
    """By part. Each path is a folder, TABLE=FILE, or a file of one table or of several."""
    files: dict[str, Path] = {}
    for path in given:
        table, equals, rest = str(path).partition("=")
        if path.is_dir():
            found = _in_folder(path)
        elif equals and not path.exists():
            found = [(table, Path(rest))]
        else:
            found = [(_part(path), path)]
        for table, file in found:
            if files.setdefault(table, file) != file:
                held = f"the table {table}" if table in TABLES else "no one table. Use TABLE=FILE"
                stop(f"Both {files[table]} and {file} hold {held}.", REFUSED)
    if not files:
        stop(f"No file is named after a table: {', '.join(TABLES)}. Use TABLE=FILE.", REFUSED)
    return files


def _part(file: Path) -> str:
    if file.suffix.lower() in (".xlsx", ".xls", ".ods") and file.stem not in TABLES:
        return WORKBOOK
    return file.stem.lower() if file.stem.lower() in TABLES else SEVERAL


def _in_folder(folder: Path) -> list[tuple[str, Path]]:
    """The files that are named after tables, or else the only file of data."""
    files = [file for file in sorted(folder.iterdir()) if not is_hidden((file.name,))]
    named = [file for file in files if file.stem.lower() in TABLES]
    others = [file for file in files if file not in named and is_data_file(file.name)]
    if not named and len(others) == 1:
        return [(_part(others[0]), others[0])]
    if others:
        warn(f"Files not used in {folder}: {', '.join(file.name for file in others)}.")
    return [(file.stem.lower(), file) for file in named]


def _read(path: Path) -> dict[str, Any]:
    try:
        text, guessed = decoded(path.name, path.read_bytes())
        if guessed:
            words = listed(word for word in re.findall(r"\w+", text) if not word.isascii())
            warn(f"{path} is not UTF-8, and was read as Windows-1252, which gives {words}.")
        document = tomllib.loads(text) if path.suffix.lower() == ".toml" else json.loads(text)
        json.dumps(document, allow_nan=False)
    except InvalidError as error:
        stop(f"{path}: {error.faults[0].message}", REFUSED)
    except (ValueError, TypeError) as error:
        stop(f"{path}: {error}", REFUSED)
    if not isinstance(document, dict):
        stop(f"{path} must hold an object.", REFUSED)
    return document


def _included(node: Any, folder: Path) -> Any:
    if not isinstance(node, dict):
        return node
    if node.keys() == {"file"}:
        document = _read(folder / str(node["file"]))
        # A tuning result holds its spec under `procedure`, and a preset under `spec`.
        return next((document[name] for name in _SPEC_FIELDS if name in document), document)
    return {name: _included(value, folder) for name, value in node.items()}
