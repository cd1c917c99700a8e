"""Importing files that are held as text, and damaging them."""

import io
import re
import zipfile

import numpy as np

from tacline.core.model.world import World
from tacline.core.replicates.streams import Streams
from tacline.service.imports.importing import NewImport, prepare
from tacline.service.ingest.arrays.observations import to_record

_WORDS = ("nan", "-1", "0", "1e99", "_", "", "999999", "0.5", "*", "1:3", "x", "-1.#IND")


def imported(files, **fields):
    parts = [
        (name, text.encode() if isinstance(text, str) else text) for name, text in files.items()
    ]
    return prepare(None, NewImport(name="test", **fields), parts)


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return packed.getvalue()


def fished(found, replicates=1):
    """The stored model through its history, as a job runs it."""
    record = to_record(found.data.tables)
    world = World(found.model, record, Streams(0, 0, replicates))
    for _ in found.model.history_years:
        world.fish_history()
    return np.stack(world.spawner_path, 1).sum(2)


def mutated(files, rng):
    """With one file cut, or one of its lines or words lost, repeated or replaced."""
    name = rng.choice(sorted(files))
    text = files[name]
    lines = text.split("\n")
    # Most lines are rows of numbers, so the rest get their own share.
    worded = [at for at, line in enumerate(lines) if re.match(r"\s*[^\d\s]", line)]
    at = int(rng.choice(worded) if rng.random() < 0.5 else rng.integers(len(lines)))
    match rng.integers(6):
        case 0:
            return files | {name: text[: rng.integers(len(text))]}
        case 1:
            del lines[at]
        case 2:
            lines.insert(at, lines[rng.integers(len(lines))])
        case _:
            words = lines[at].split() or [""]
            words[rng.integers(len(words))] = rng.choice(_WORDS)
            lines[at] = " ".join(words)
    return files | {name: "\n".join(lines)}
