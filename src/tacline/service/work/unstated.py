"""The defaults of a job's estimators that neither its request nor a spec that it names stated."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from tacline.core.estimators.assumed import default_notes
from tacline.core.findings.warned import Warned
from tacline.core.model.operating_model import OperatingModel
from tacline.core.specs.base import Spec
from tacline.service.errors import NotFoundError
from tacline.service.presets import presets
from tacline.service.store.base import fetch
from tacline.service.store.database import Session
from tacline.service.store.jobs import JobRow
from tacline.service.store.specs import ProcedureRow

Path = tuple[str, ...]


def unstated_notes(session: Session, job: Spec, row: JobRow) -> Iterator[Warned]:
    """A job runs with its defaults filled in, so only its request, as it was sent, can tell."""

    def is_stated(path: Path, spec: Spec, field: str) -> bool:
        if row.fishery_id:  # a fishery sends every field, so only the value can tell
            return bool(getattr(spec, field) != type(spec).model_fields[field].default)
        return _is_stated(session, row.request, (*path, field))

    for path, spec in _specs(job, ()):
        for note in default_notes(spec, partial(is_stated, path, spec)):
            label = path[1] if path[:1] == ("procedures",) else None
            yield note.after(f"{label}: ").but(procedure=label) if label else note


def _specs(node: Any, path: Path) -> Iterator[tuple[Path, Spec]]:
    if isinstance(node, OperatingModel):  # it is large, and holds no estimator
        return
    if isinstance(node, Spec):
        yield path, node
        node = dict(node)
    if isinstance(node, dict | list):
        for key, part in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _specs(part, (*path, str(key)))


def _is_stated(session: Session, node: Any, path: Path) -> bool:
    """True also where there is no telling."""
    if isinstance(node, list):
        node = {str(at): each for at, each in enumerate(node)}
    if not path or not isinstance(node, dict):
        return True
    if path[0] in node:
        return _is_stated(session, node[path[0]], path[1:])
    if not isinstance(name := node.get("preset") or node.get("id"), str):
        return False
    # The most exact comes first, as it was set last.
    for place, value in sorted(node.get("set", {}).items(), key=lambda each: -len(each[0])):
        keys = tuple(place.split("."))
        if keys[: len(path)] == path[: len(keys)]:
            return _is_stated(session, value, path[len(keys) :])
    if "preset" in node:
        return name not in presets() or _is_stated(session, presets()[name].spec, path)
    wholes = {".".join(path[:end]) for end in range(1, len(path) + 1)}
    try:
        return wholes.isdisjoint(fetch(session, ProcedureRow, name).defaults_applied)
    except NotFoundError:  # it was deleted while the job ran
        return True
