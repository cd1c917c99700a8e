"""The papers' models and procedures, one JSON file each."""

from functools import cache
from importlib.resources import files
from typing import Any, Literal

from pydantic import BaseModel


class Preset(BaseModel):
    name: str
    kind: Literal["procedure", "operating_model"]
    description: str
    source: str
    spec: dict[str, Any]


@cache
def presets() -> dict[str, Preset]:
    found = (file for file in files(__name__).iterdir() if file.name.endswith(".json"))
    loaded = (Preset.model_validate_json(file.read_bytes()) for file in found)
    return {preset.name: preset for preset in sorted(loaded, key=lambda preset: preset.name)}
