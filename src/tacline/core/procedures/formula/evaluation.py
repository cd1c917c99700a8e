"""Working out a formula for every replicate, and why one has no value."""

from collections.abc import Mapping

import numpy as np

from tacline.core.procedures.formula import functions
from tacline.core.procedures.formula.feed import Asked, Seen
from tacline.core.procedures.formula.fit_feeds import FitFeed
from tacline.core.procedures.formula.functions import OPERATORS, SUMMARIES, YEAR_BY_YEAR, Value
from tacline.core.procedures.formula.program import Program, StepError, is_choice, tests_and_sides
from tacline.core.procedures.formula.readers import Reader
from tacline.core.procedures.formula.syntax import FormulaError, Node
from tacline.core.replicates.arrays import Floats, Texts
from tacline.core.specs.base import DataError

_CAUSES = {
    "/": "It divides by zero.",
    "**": "The power has no real value, or is too large.",
    "log": "A number that is not above zero has no logarithm.",
    "sqrt": "A number below zero has no square root.",
    "lookup": "The edges must rise from left to right.",
    **dict.fromkeys(("slope", "sd"), "It needs values for two years or more."),
}


class Evaluation:
    """Each node is worked out once, when it is first asked for."""

    def __init__(
        self, program: Program, given: Mapping[str, Floats | float], seen: Seen | None = None
    ) -> None:
        """Without `seen`, only what needs no data can be asked for."""
        self.program, self._seen = program, seen
        self.given = {
            name: np.reshape(value, (-1, 1)).astype(float) for name, value in given.items()
        }
        self.asked: dict[Node, tuple[Seen, Asked]] = {}
        self._values: dict[Node, Value] = {}
        # What went wrong in reading for a side of a choice. It counts only if that is chosen.
        self.errors: dict[Node, DataError | FormulaError] = {}
        self._failures: dict[object, Texts] = {}

    @property
    def seen(self) -> Seen:
        assert self._seen is not None
        return self._seen

    def step(self, name: str) -> Value:
        with self.program.in_step(name), np.errstate(all="ignore"):
            return self.of(self.program.trees[name])

    def of(self, node: Node) -> Value:
        if (found := self._values.get(node)) is None:
            found = self._values[node] = self._evaluated(node)
        return found

    def fixed(self, node: Node) -> float:
        return float(self.of(node).numbers[0, 0])

    def _evaluated(self, node: Node) -> Value:
        word = node.word
        if node.kind == "number":
            return Value(np.array([[float(word)]]))
        if node.kind == "name":
            return Value(self.given[word]) if word in self.given else self.step(word)
        if reader := self.program.readers.get(node):
            return self._read_apart(reader)
        if is_choice(node):
            return self._chosen(node)
        if word == "fail":
            return Value(np.array([[np.nan]]))
        operands = [self.of(each) for each in node.arguments]
        if word in SUMMARIES and len(operands) == 1:
            return functions.summary(word, operands[0])
        if word == "cumsum":
            return functions.running_total(operands[0])
        if word in ("first", "last"):
            count = self.fixed(node.arguments[1])
            if not (count >= 1 and count.is_integer()):
                raise FormulaError(node.at, f"The count must be a whole number, not {count:g}.")
            pick = functions.first_years if word == "first" else functions.last_years
            return pick(operands[0], count)
        _require_aligned(node, operands)
        if word == "only":
            return functions.only(*operands)
        return functions.year_by_year(OPERATORS.get(word) or YEAR_BY_YEAR[word][0], operands)

    def _place(self, choice: Node) -> Value:
        tests = [self.of(each) for each in tests_and_sides(choice)[0]]
        _require_aligned(choice, tests)
        return functions.year_by_year(YEAR_BY_YEAR[choice.word][0], tests)

    def _chosen(self, choice: Node) -> Value:
        (tests, sides), place = tests_and_sides(choice), self._place(choice)
        values = [self.of(each) for each in sides]
        for value in values if place.years else ():
            _require_aligned(choice, [place, value])
        # Where every replicate must choose alike, a side by year need not even share a span.
        at = place.numbers[0, 0]
        if self.program.fixed.issuperset(tests) and at >= 0 and values[int(at)].years:
            return values[int(at)]
        return functions.chosen(place, values)

    def possible_sides(self, choice: Node) -> tuple[Node, ...]:
        """Only one, if the parameters settle it."""
        tests, sides = tests_and_sides(choice)
        if not self.program.fixed.issuperset(tests):
            return sides
        with np.errstate(all="ignore"):
            at = self._place(choice).numbers[0, 0]
        return (sides[int(at)],) if at >= 0 else sides

    def _read_apart(self, reader: Reader) -> Value:
        """A fault in what may not be chosen leaves it with no value, and spares the decision."""
        if reader.node not in self.program.optional:
            value = self._read(reader)
        else:
            with self.seen.working.failures_aside() as failures:
                try:
                    value = self._read(reader)
                except (DataError, FormulaError) as error:
                    self.errors[reader.node] = error
                    return Value(np.array([[np.nan]]))
            if (failures != "").any():
                self._failures.setdefault(self._source(reader), failures)
        if (held := self._failures.get(self._source(reader))) is None:
            return value
        failed = (held != "")[:, None]
        numbers = np.where(failed, np.nan, value.numbers)
        return value._replace(
            numbers=numbers, known=value.present | failed if value.years else None
        )

    def _source(self, reader: Reader) -> object:
        """A fit is made once, so its failures hold for all that read it."""
        seen, feed = self.asked[reader.node][0], reader.feed
        return (seen.label, feed.setting) if isinstance(feed, FitFeed) else reader.node

    def _read(self, reader: Reader) -> Value:
        feed, window = reader.feed, {word: self.fixed(n) for word, n in reader.window.items()}
        seen = self.seen
        if isinstance(feed, FitFeed) and "as_of" in window:  # it is fitted as it was then
            seen = seen.as_of(
                min(reader.whole("as_of", window["as_of"]), seen.working.last_data_year)
            )
        years, lag = reader.years(seen, window), feed.timing.lag * ("to" not in window)
        above = self.of(reader.above).numbers[:, 0] if reader.above else None
        self.asked[reader.node] = seen, (asked := Asked(years, above))
        if feed.form == "single":
            return Value(feed.one(seen, asked)[:, None])
        values = feed.over(seen, asked)
        lacking = feed.timing.lacking(feed.words, years, values, seen.working)[:, None]
        if above is not None:
            lacking = lacking | np.isnan(above)[:, None]
        if feed.form == "pooled":
            return Value(np.where(lacking, np.nan, feed.one(seen, asked)[:, None]))
        if not (lacking.any() or np.isnan(values).any()):
            return Value(values, years, None, lag)
        return Value(np.where(lacking, np.nan, values), years, ~np.isnan(values) | lacking, lag)

    def cause(self, step: str, replicate: int, *, raising: bool = False) -> str:
        """Follow the lack of a value in one replicate back to where it began.

        With `raising`, an error that was held back is raised, as its side was chosen after all.
        """
        node = self.program.trees[step]
        while True:
            if node.kind == "name" and node.word in self.program.trees:
                step, node = node.word, self.program.trees[node.word]
            elif inner := next(
                (n for n in self._needed(node, replicate) if self._lacks(n, replicate)), None
            ):
                node = inner
            else:
                break
        if error := self.errors.get(node):
            if isinstance(error, FormulaError):
                error = StepError(step, self.program.texts[step], error)
            if raising:
                raise error
            return str(error)
        if reader := self.program.readers.get(node):
            return self._unread(reader, replicate)
        if node.word == "fail":
            return node.arguments[0].word or f"The step {step} fails."
        why = _CAUSES.get(node.word, "The result is too large.")
        if node.word in SUMMARIES:
            over = self.of(node.arguments[0])
            if not (over.years and _row(over.present, replicate).any()):
                why = "No year is left to take it over."
        return str(StepError(step, self.program.texts[step], FormulaError(node.at, why)))

    def _needed(self, node: Node, replicate: int) -> list[Node]:
        if node in self.errors:
            return []
        if not is_choice(node):
            return [each for each in node.children if each.kind != "text"]
        (tests, sides), place = tests_and_sides(node), self._place(node)
        taken = _row(np.where(place.present, place.numbers, np.nan), replicate)
        return [*tests, *(side for at, side in enumerate(sides) if at in taken)]

    def _lacks(self, node: Node, replicate: int) -> bool:
        value = self.of(node)
        return bool(_row(np.isnan(value.numbers) & value.present, replicate).any())

    def _unread(self, reader: Reader, replicate: int) -> str:
        feed, (seen, asked) = reader.feed, self.asked[reader.node]
        if (held := self._failures.get(self._source(reader))) is not None and held[replicate]:
            return held[replicate]
        if cause := feed.cause(seen, replicate):
            return cause
        if feed.form == "single":
            return f"The fit gives no value for {feed.words}."
        values = _row(feed.over(seen, asked), replicate)
        return feed.timing.complaint(feed.words, asked.years, values, seen.working.tac_year)


def _require_aligned(node: Node, operands: list[Value]) -> None:
    """Only a lag may make them end in different years. Otherwise one was surely meant to be shifted."""
    yearly = [(each.years[-1], each.lag) for each in operands if each.years]
    ends, due = {end for end, _ in yearly}, {end + lag for end, lag in yearly}
    if len(ends) > 1 and (len(due) > 1 or not functions.shared_years(operands)):
        raise FormulaError(
            node.at,
            f"It joins values that end in {min(ends)} with others that end in {max(ends)}. "
            "Read both to the same year, or take the mean of each first.",
        )


def _row(values: np.ndarray, replicate: int) -> np.ndarray:
    return values[replicate % len(values)]
