"""What Casal2 printed: its call, and its reports from `*type[label]` to `*end`."""

import re
from dataclasses import dataclass, field
from pathlib import PureWindowsPath

from tacline.core.replicates.arrays import Floats
from tacline.service.imports.casal2.config import Row, key_name
from tacline.service.imports.files import CUT, File

_OPENING = re.compile(r"\*(\w+)\[(.*)\]")
_PART = re.compile(r"(\S+) +\{(vector|list|dataframe|dataframe_with_row_labels|matrix|string)\}")
_CALL = re.compile(r"^Call: (.*)", re.MULTILINE)
_VERSION = re.compile(r"^Version: v?(\d\d\.\d\d)", re.MULTILINE)
_EARLIEST = "21.09"
# These are large, and nothing is taken from them.
_SKIPPED = {"partition", "partition_biomass", "hessian_matrix", "correlation_matrix"}


def is_log(file: File) -> bool:
    return "Casal2" in file.head[:2000] and bool(_CALL.search(file.head))


def option(file: File, *flags: str) -> str | None:
    """What follows a flag in a log's call; empty if nothing does."""
    call = _CALL.search(file.head)
    words = call[1].replace("=", " ").replace('"', "").split() if call else []
    at = next((at for at, word in enumerate(words) if word in flags), None)
    return None if at is None else PureWindowsPath("".join(words[at + 1 : at + 2])).name


def is_fit(file: File) -> bool:
    return option(file, "-e", "--estimate", "-E", "--Estimate") is not None


@dataclass
class Printed:
    file: File
    line: int
    keys: dict[str, Row] = field(default_factory=dict)
    parts: dict[str, list[Row]] = field(default_factory=dict)

    def numbers(self, key: str) -> Floats | None:
        return self.file.numbers(*self.keys[key]) if self.keys.get(key, (0, []))[1] else None

    def text(self, part: str) -> list[tuple[int, str]]:
        return [(line, " ".join(words)) for line, words in self.parts.get(part, [])]

    def vector(self) -> dict[int, float]:
        pairs = self.file.matrix(self.parts.get("values", []), 2)
        return {int(key): value for key, value in pairs.tolist()}

    def frame(self, *columns: str) -> dict[str, Floats]:
        """Those columns, or else all."""
        if len(rows := self.parts.get("values", [])) < 2:
            return {}
        return data_frame(self.file, rows, columns)


def data_frame(file: File, rows: list[Row], columns: tuple[str, ...] = ()) -> dict[str, Floats]:
    (_, names), *body = rows
    kept = [at for at, name in enumerate(names) if not columns or name in columns]
    for line, words in body:
        if len(words) != len(names):
            raise file.fault(line, f"It has {len(words)} values for {len(names)} columns. {CUT}")
    values = file.matrix([(line, [words[at] for at in kept]) for line, words in body], len(kept))
    return dict(zip((names[at] for at in kept), values.T, strict=True))


class Log:
    def __init__(self, file: File) -> None:
        version = _VERSION.search(file.head)
        if not version or version[1] < _EARLIEST:
            raise file.fault(
                0, f"Only Casal2 from {_EARLIEST} is read. Run it with a later version."
            )
        self.file, self.version = file, version[1]
        self._reports: dict[str, dict[str, list[Printed]]] = {}
        report, part, skipped = None, None, False
        for line, text in enumerate(map(str.strip, file.lines)):
            if opening := _OPENING.fullmatch(text):
                kind, name = opening[1].lower(), opening[2].removeprefix("__").removesuffix("__")
                report, part, skipped = Printed(file, line), None, kind in _SKIPPED
                self._reports.setdefault(kind, {}).setdefault(name, []).append(report)
            elif text == "*end":
                report = None
            elif not report or skipped or not text or text.startswith(("[INFO]", "[WARNING]")):
                continue
            elif heading := _PART.fullmatch(text):
                is_list = heading[2] == "list"
                part = None if is_list else report.parts.setdefault(heading[1].lower(), [])
            elif text == "{end_list}":
                part = None
            elif (words := text.split())[0].endswith(":") and (part is None or len(words) == 2):
                report.keys.setdefault(key_name(words[0][:-1]), (line, words[1:]))
            elif part is not None:
                part.append((line, words))
        if report:
            raise file.fault(report.line, f"This report has no *end. {CUT}")

    def one(self, kind: str, label: str) -> Printed | None:
        return next(iter(self._reports.get(kind, {}).get(label, [])), None)

    def all(self, kind: str) -> list[Printed]:
        return [report for each in self._reports.get(kind, {}).values() for report in each]
