"""A Casal2 configuration as blocks. Includes are read only from among the uploaded files."""

import posixpath
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from tacline.core.replicates.arrays import Floats
from tacline.service import limits
from tacline.service.errors import InvalidError
from tacline.service.imports.files import CUT, File

Row = tuple[int, list[str]]
_BLOCK_OR_INCLUDE = re.compile(r"^[ \t]*(@[a-z]|!include)", re.IGNORECASE | re.MULTILINE)
_RANGE, _REPEAT = re.compile(r"(\d{1,6}):(\d{1,6})"), re.compile(r"([^*]+)\*(\d{1,6})")
_MOST_VALUES, _MOST_INCLUDES = 20_000, 1000
_OLD_KEYS = {"ycs_values": "recruitment_multipliers", "time_step_ratio": "time_step_proportions"}


def is_config(file: File) -> bool:
    return bool(_BLOCK_OR_INCLUDE.search(file.head))


def key_name(word: str) -> str:
    return _OLD_KEYS.get(word.lower(), word.lower())


@dataclass(eq=False)
class Block:
    kind: str
    label: str
    file: File
    line: int
    keys: dict[str, tuple[File, int, list[str]]] = field(default_factory=dict)
    tables: dict[str, tuple[File, list[Row]]] = field(default_factory=dict)

    @property
    def type(self) -> str:
        return self.word("type", "").lower()

    def fault(self, message: str, key: str = "") -> InvalidError:
        file, line, _ = self.keys.get(key, (self.file, self.line, []))
        return file.fault(line, f"@{self.kind} {self.label[:100]}".strip() + f": {message}")

    def words(self, key: str, default: Sequence[str] | None = None) -> list[str]:
        """With ranges and repeats written out."""
        if key not in self.keys or not self.keys[key][2]:
            if default is None:
                raise self.fault(f"It needs {key}. Send the configuration that was run.")
            return list(default)
        found: list[str] = []
        for word in self.keys[key][2]:
            if span := _RANGE.fullmatch(word):
                found += map(str, range(int(span[1]), int(span[2]) + 1))
            elif (repeat := _REPEAT.fullmatch(word)) and "=" not in word:
                found += [repeat[1]] * int(repeat[2])
            else:
                found.append(word)
            if len(found) > _MOST_VALUES or not found:
                raise self.fault(f"{key} must have 1 to {_MOST_VALUES:,} values.", key)
        return found

    def word(self, key: str, default: str | None = None) -> str:
        return self.words(key, None if default is None else [default])[0]

    def flag(self, key: str, default: bool) -> bool:
        return self.word(key, str(default)).lower() in ("t", "true", "1")

    def numbers(self, key: str, default: float | None = None) -> Floats:
        file, line, _ = self.keys.get(key, (self.file, self.line, []))
        return file.numbers(line, self.words(key, None if default is None else [str(default)]))

    def wholes(self, key: str, default: int | None = None) -> list[int]:
        return [int(value) for value in self.numbers(key, default).clip(-1e6, 1e6)]

    def each(self, key: str, count: int, default: Sequence[str] | None = None) -> list[str]:
        """One word for each of `count` things, or one for them all."""
        if len(words := self.words(key, default)) not in (1, count):
            raise self.fault(f"{key} has {len(words)} values, where {count} are needed.", key)
        return words * (count // len(words))

    def table(self, name: str) -> tuple[File, list[Row]]:
        if name not in self.tables or not self.tables[name][1]:
            raise self.fault(f"It needs the table {name}. Send the configuration that was run.")
        return self.tables[name]

    def by_year(self, name: str) -> dict[int, Floats]:
        """A table whose rows start with a year."""
        file, rows = self.table(name)
        values = file.matrix(rows[rows[0][1][0].lower() == "year" :], len(rows[0][1]))
        if values.shape[1] < 2 or not len(values):
            raise self.fault(f"The table {name} has no values.")
        return {int(row[0]): row[1:] for row in values}


class Config:
    def __init__(self, root: File, files: Sequence[File]) -> None:
        self.root, self.blocks = root, list[Block]()
        self.files, self._by_path = [root], {file.path.lower(): file for file in files}
        self._lines = 0
        table: list[Row] | None = None
        for file, line, words in self._statements(root, (root,)):
            first = words[0].lower()
            if table is not None and not first.startswith("@"):
                table = None if first == "end_table" else table
                if table is not None:
                    table.append((line, words))
            elif table is not None:
                break
            elif first.startswith("@"):
                self.blocks.append(Block(first[1:], "".join(words[1:2]), file, line))
            elif not self.blocks:
                raise file.fault(line, "It is in no @block. Send the configuration that was run.")
            elif first == "table":
                self.blocks[-1].tables["".join(words[1:2]).lower()] = file, (table := [])
            else:
                self.blocks[-1].keys[key_name(first)] = file, line, words[1:]
        if table is not None:
            raise self.blocks[-1].fault(f"Its table has no end_table. {CUT}")
        self._named = {(block.kind, block.label): block for block in self.blocks}

    def of_kind(self, kind: str) -> list[Block]:
        return [block for block in self.blocks if block.kind == kind]

    def find(self, kind: str, label: str) -> Block | None:
        return self._named.get((kind, label))

    def named(self, kind: str, label: str, by: Block, key: str = "") -> Block:
        if not (found := self.find(kind, label)):
            raise by.fault(f"There is no @{kind} {label[:100]}. Give it a block of its own.", key)
        return found

    def _statements(
        self, file: File, within: tuple[File, ...]
    ) -> Iterator[tuple[File, int, list[str]]]:
        self._lines += len(file.lines)
        if (
            self._lines > limits.MAX_IMPORT_LINES
            or len(self.files) > _MOST_INCLUDES
            or len(within) > 20
        ):
            raise file.fault(None, "The configuration includes too much.")
        for line, text in enumerate(_uncommented(file.lines)):
            if (text := text.strip()).lower().startswith("!include"):
                other = self._included(file, line, text[len("!include") :].strip().strip("\"'"))
                if other in within:
                    raise file.fault(line, f"{other.path} includes itself.")
                self.files.append(other)
                yield from self._statements(other, (*within, other))
            elif text:
                joined = re.sub(r" ?([+,=]) ?", r"\1", " ".join(text.split()))
                yield file, line, re.sub(r"(?<=[\w.]) ?\* ?(?=\d)", "*", joined).split()

    def _included(self, file: File, line: int, name: str) -> File:
        for folder in (self.root.folder, file.folder):
            path = posixpath.normpath(posixpath.join(folder, name.replace("\\", "/")))
            if found := self._by_path.get(path.lower()):
                return found
        raise file.fault(line, f"{name[:200]} is not in the upload. Send it too, in its folder.")


def _uncommented(lines: Sequence[str]) -> Iterator[str]:
    hidden = False
    for line in lines:
        kept = []
        for part in re.split(r"(/\*|\*/|#)", line):
            if part == "#" and not hidden:
                break
            if part == ("*/" if hidden else "/*"):
                hidden = not hidden
            elif not hidden:
                kept.append(part)
        yield " ".join(kept)
