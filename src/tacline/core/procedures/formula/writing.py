"""One replicate's formula written out as steps that can be redone on a calculator."""

import re
from collections.abc import Mapping
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from tacline.core.procedures.formula import functions
from tacline.core.procedures.formula.evaluation import Evaluation
from tacline.core.procedures.formula.functions import SUMMARIES
from tacline.core.procedures.formula.program import Shape
from tacline.core.procedures.formula.readers import Reader
from tacline.core.procedures.formula.syntax import BINDING, COMPARISONS, Node

_CHOICE, _ATOM = 0, 9  # how tightly `a if b else c` and a name bind
_YEAR = re.compile(r"_(reference)?\d+$")


class _Text(NamedTuple):
    text: str
    binding: int = _ATOM

    def within(self, binding: int) -> str:
        """With brackets, unless it binds at least that tightly."""
        return self.text if self.binding >= binding else f"({self.text})"


class Writer:
    """What is read, and any mean or slope inside a longer expression, gets a step of its own."""

    def __init__(self, evaluation: Evaluation, descriptions: Mapping[str, str]) -> None:
        self._found, self._program = evaluation, evaluation.program
        self._working, self._descriptions = evaluation.seen.working, descriptions
        self._given = {name: value[:, 0] for name, value in evaluation.given.items()}
        del self._given["current_tac"]
        self._names = {name: name for name in self._program.shapes}
        self._names |= {"tac": "proposed_tac", "current_tac": self._working.base}
        self._stems: dict[object, str] = {}  # of the steps that were added, by what they hold
        self._singles, self._families = {*self._names, *self._names.values()}, set[str]()
        for step, shape in self._program.shapes.items():
            if shape is Shape.YEARLY:
                self._names[step] = self._stem(step, yearly=True)
        self._read, self._step = set[Node](), ""

    def write(self) -> None:
        for step, tree in self._program.trees.items():
            self._step, source = step, " ".join(self._program.texts[step].split())
            usual = "The TAC before limits (t)" if step == "tac" else f"{step} = {source}"
            self._add(self._names[step], self._descriptions.get(step, usual), tree)

    def _add(self, name: str, words: str, node: Node) -> None:
        """One step, or one for each year."""
        value = self._found.of(node)
        if value.years is None:
            formula = self._plain(node, 0).text
            self._working.record(name, words, value.numbers[:, 0], formula, self._given)
        earlier = ""
        for year in self._years(node):
            if node.kind == "call" and node.word == "cumsum":
                formula = earlier + self._text(node.arguments[0], year).within(BINDING["*"])
            else:
                formula = self._plain(node, year).text
            earlier, at = f"{name}_{year} + ", year - (value.years or range(0)).start
            step = f"{name}_{year}", f"{words}, in {year}"
            self._working.record(*step, value.numbers[:, at], formula, self._given)

    def _years(self, node: Node) -> list[int]:
        value = self._found.of(node)
        return np.array(value.years)[value.present[0]].tolist() if value.years else []

    def _stem(self, wanted: str, *, yearly: bool = False) -> str:
        """A name that no other step has. If yearly, each step has a year after it."""
        wanted = re.sub(r"^(?=[^A-Za-z])", "x", re.sub(r"\W", "_", wanted, flags=re.ASCII))

        def free(stem: str) -> bool:
            if yearly:
                dated = (_YEAR.sub("", name) for name in self._singles if _YEAR.search(name))
                return stem not in (*self._families, *dated)
            in_family = _YEAR.search(stem) and _YEAR.sub("", stem) in self._families
            return not (stem in self._singles or in_family)

        stem = next(filter(free, chain([wanted], (f"{wanted}_v{n}" for n in count(2)))))
        (self._families if yearly else self._singles).add(stem)
        return stem

    def _text(self, node: Node, year: int) -> _Text:
        """As a part of a longer expression."""
        summarised = node.word in SUMMARIES and len(node.arguments) == 1
        if node.kind == "call" and (summarised or node.word == "cumsum"):
            return self._apart(node, year)
        return self._plain(node, year)

    def _apart(self, node: Node, year: int) -> _Text:
        if node.kind in ("number", "name") or node in self._program.readers:
            return self._plain(node, year)
        if node not in self._stems:
            label = node.word if node.kind == "call" else "part"
            self._stems[node] = self._stem(
                f"{self._step}_{label}", yearly=bool(self._found.of(node).years)
            )
            source = self._program.texts[self._step][slice(*node.span)]
            self._add(self._stems[node], " ".join(source.split()), node)
        return self._named(self._stems[node], node, year)

    def _named(self, stem: str, node: Node, year: int) -> _Text:
        return _Text(f"{stem}_{year}" if self._found.of(node).years else stem)

    def _plain(self, node: Node, year: int) -> _Text:
        word, arguments = node.word, node.arguments
        if node.kind == "number":
            return _Text(f"{float(word):.15g}")
        if node.kind == "name":
            return self._named(self._names[word], node, year)
        if node.kind == "operator":
            return self._operation(node, year)
        if word == "fail" or node in self._found.errors:
            return _Text("nan")
        if reader := self._program.readers.get(node):
            return self._reading(reader, year)
        if word in SUMMARIES and len(arguments) == 1:
            return self._summary(word, arguments[0])
        if word in ("only", "first", "last"):
            return self._text(arguments[0], year)
        parts = [self._side(each, year) for each in arguments]
        if word == "where":
            condition, then = parts[0].within(1), parts[1].within(1)
            return _Text(f"{then} if {condition} else {parts[2].text}", _CHOICE)
        if word == "lookup":
            x = self._apart(arguments[0], year).text
            pairs = zip(parts[1::2], parts[2::2], strict=False)
            steps = (f"{value.within(1)} if {x} < {edge.within(5)} else " for value, edge in pairs)
            return _Text("".join(steps) + parts[-1].text, _CHOICE)
        if word == "sqrt":
            return _Text(f"{parts[0].within(_ATOM)} ^ 0.5", BINDING["**"])
        return _Text(f"{'ln' if word == 'log' else word}({', '.join(p.text for p in parts)})")

    def _side(self, node: Node, year: int) -> _Text:
        """One that is not chosen may lack the year."""
        lacks = self._found.of(node).years and year not in self._years(node)
        return _Text("nan") if lacks else self._text(node, year)

    def _operation(self, node: Node, year: int) -> _Text:
        word, binding = node.word, BINDING[node.word]
        parts = [self._text(each, year) for each in node.arguments]
        if word in ("and", "or"):  # a number counts as 1 or 0
            tests = [p if 1 <= p.binding <= 4 else _Text(f"{p.within(5)} != 0", 4) for p in parts]
            return _Text(f" {word} ".join(test.within(binding + 1) for test in tests), binding)
        if len(parts) == 1:
            return _Text(("not " if word == "not" else "-") + parts[0].within(binding + 1), binding)
        left = parts[0].within(binding + (word == "**" or word in COMPARISONS))
        return _Text(f"{left} {word.replace('**', '^')} {parts[1].within(binding + 1)}", binding)

    def _reading(self, reader: Reader, year: int) -> _Text:
        (seen, asked), feed = self._found.asked[reader.node], reader.feed
        above = None if asked.above is None else asked.above.tobytes()
        pooled = asked.years if feed.form == "pooled" else None
        held = reader.node.word, reader.subject, above, pooled, seen.working.last_data_year
        if held not in self._stems:
            self._stems[held] = self._stem(feed.stem, yearly=feed.form == "yearly")
        if reader.node not in self._read:
            self._read.add(reader.node)
            feed.record(self._stems[held], seen, asked)
        return self._named(self._stems[held], reader.node, year)

    def _summary(self, word: str, node: Node) -> _Text:
        years, value = self._years(node), self._found.of(node)
        if word == "count" or not years:
            return _Text(str(len(years)) if word == "count" else "nan")
        if word in ("first", "last"):
            return self._text(node, years[0 if word == "first" else -1])
        # Nesting must not make the text grow without bound.
        part = self._apart if word == "sd" else self._text
        parts = [part(node, year) for year in years]
        total, n = " + ".join(each.within(BINDING["*"]) for each in parts), len(years)
        if word in ("min", "max"):
            return _Text(f"{word}({', '.join(p.text for p in parts)})") if n > 1 else parts[0]
        if word == "sum":
            return _Text(total, BINDING["+"])
        if word == "mean":
            return _Text(f"({total}) / {n}", BINDING["/"])
        if word == "sd":
            mean = self._stem(f"{self._step}_mean")
            found = functions.summary("mean", value).numbers[:, 0]
            self._working.record(mean, "Its mean", found, f"({total}) / {n}", self._given)
            squares = " + ".join(f"({each.text} - {mean}) ^ 2" for each in parts)
            return _Text(f"(({squares}) / {n - 1}) ^ 0.5", BINDING["**"])
        offsets = functions.offsets(value)[0][value.present[0]]
        terms = (f"{at:.10g} * {p.within(7)}" for at, p in zip(offsets, parts, strict=True))
        text = f"({' + '.join(terms)}) / {offsets @ offsets:.10g}".replace("+ -", "- ")
        return _Text(text, BINDING["/"])
