"""The papers' models and procedures, one JSON file each."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, Literal

from pydantic import BaseModel


class Preset(BaseModel, use_attribute_docstrings=True):
    """A built-in procedure or operating model."""

    name: str
    """The name by which a request refers to it, as `{"preset": name}`."""
    kind: Literal["procedure", "operating_model"]
    """Whether it is a procedure or an operating model."""
    description: str
    """What it is, and what to know before using it."""
    source: str
    """The publication or agency that it comes from."""
    spec: dict[str, Any]
    """The procedure or operating model itself."""


@cache
def presets() -> dict[str, Preset]:
    found = (file for file in files(__name__).iterdir() if file.name.endswith(".json"))
    loaded = (Preset.model_validate_json(file.read_bytes()) for file in found)
    return {preset.name: preset for preset in sorted(loaded, key=lambda preset: preset.name)}


def with_steps(steps: Mapping[str, object]) -> Preset | None:
    """The preset that a formula was made from, as it keeps no name."""
    return next(
        (p for p in presets().values() if p.spec.get("rule", {}).get("steps") == steps), None
    )
