"""Requests kept in JSON or TOML files, which may point to data and to each other."""

import json
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tacline.cli.common import REFUSED, stop
from tacline.service.ingest.tables import TABLES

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
    """Upload each `dataset` that is a folder, or files by table, and put its id there."""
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
            result[name] = upload("files", files, value.get("options", {}))
    return result


def table_files(given: Sequence[Path]) -> dict[str, Path]:
    """By table. Each path is a folder, a file named after its table, a workbook, or TABLE=FILE."""
    files: dict[str, Path] = {}
    for path in given:
        table, equals, rest = str(path).partition("=")
        if path.is_dir():
            found = [
                (f.stem.lower(), f) for f in sorted(path.iterdir()) if f.stem.lower() in TABLES
            ]
        elif equals and not path.exists():
            found = [(table, Path(rest))]
        else:
            workbook = path.suffix.lower() in (".xlsx", ".xls", ".ods") and path.stem not in TABLES
            found = [("workbook" if workbook else path.stem.lower(), path)]
        for table, file in found:
            if files.setdefault(table, file) != file:
                stop(f"Both {files[table]} and {file} hold the table {table}.", REFUSED)
    if not files:
        stop(f"No file is named after a table: {', '.join(TABLES)}.", REFUSED)
    return files


def _read(path: Path) -> dict[str, Any]:
    try:
        text = path.read_text("utf-8-sig")
        document = tomllib.loads(text) if path.suffix == ".toml" else json.loads(text)
        json.dumps(document, allow_nan=False)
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
