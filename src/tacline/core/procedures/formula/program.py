"""A formula's steps as checked trees. Every fault that needs no data is found here."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from enum import IntEnum

from tacline.core.procedures.formula.functions import CHOICES, SUMMARIES, YEAR_BY_YEAR
from tacline.core.procedures.formula.inputs import FormulaInputs
from tacline.core.procedures.formula.readers import FEEDS, Reader
from tacline.core.procedures.formula.syntax import FormulaError, Node, parse
from tacline.core.specs.base import DataError

MOST_NODES = 1000
START_NAMES = ("start_year", "start_data_year")
YEAR_NAMES = ("tac_year", "last_data_year", *START_NAMES)
FUNCTIONS = sorted({*YEAR_BY_YEAR, *SUMMARIES, *FEEDS, "cumsum", "only", "fail"})
_SPELLED = {"ln": "log", "ifelse": "where", "pmin": "min", "pmax": "max", "average": "mean"}


class Shape(IntEnum):
    FIXED = 0  # a number that needs no data, and so can set a window
    NUMBER = 1
    YEARLY = 2


class StepError(DataError):
    def __init__(self, step: str, text: str, error: FormulaError) -> None:
        shown = " ".join(text[error.at : error.at + 24].split())
        place = f"at position {error.at + 1} " + (f"(`{shown}`)" if shown else "(its end)")
        super().__init__(f"In the step {step}, {place}: {error}")
        self.step = step


class Program:
    def __init__(
        self, steps: Mapping[str, str], parameters: Collection[str], inputs: FormulaInputs
    ) -> None:
        """Raises StepError."""
        self.texts, self._inputs = steps, inputs
        self.trees: dict[str, Node] = {}
        self.readers: dict[Node, Reader] = {}
        self.used: set[str] = set()
        self.fixed: set[Node] = set()  # those that need no data
        self.size = 0
        self.shapes = dict.fromkeys((*parameters, *YEAR_NAMES), Shape.FIXED)
        self.shapes["current_tac"] = Shape.NUMBER
        for step, text in steps.items():
            with self.in_step(step):
                self.trees[step] = tree = parse(text)
                self.shapes[step] = self._shape(tree)
                if step == "tac" and self.shapes[step] is Shape.YEARLY:
                    why = "The TAC must be one number, and this has one for each year."
                    raise FormulaError(tree.span[0], f"{why} Take its mean(...) or its last(...).")
        # These are read only for a side that may not be chosen.
        self.optional = self.readers.keys() - self.reached(lambda _: ())

    def reached(self, followed: Callable[[Node], Sequence[Node]]) -> set[Node]:
        """From `tac` and each step that no other uses, into the `followed` sides of each choice."""
        found = set[Node]()
        waiting = [t for step, t in self.trees.items() if step == "tac" or step not in self.used]
        while waiting:
            if (node := waiting.pop()) in found:
                continue
            found.add(node)
            if node.kind == "name" and node.word in self.trees:
                waiting.append(self.trees[node.word])
            elif is_choice(node):
                waiting += (*tests_and_sides(node)[0], *followed(node))
            else:
                waiting += node.children
        return found

    @contextmanager
    def in_step(self, step: str) -> Iterator[None]:
        try:
            yield
        except FormulaError as error:
            raise StepError(step, self.texts[step], error) from None

    def _shape(self, node: Node) -> Shape:
        if (shape := self._checked(node)) is Shape.FIXED:
            self.fixed.add(node)
        return shape

    def _checked(self, node: Node) -> Shape:
        self.size += 1
        if self.size > MOST_NODES:
            why = f"A formula may have {MOST_NODES} numbers, names and operations in all."
            raise FormulaError(node.at, why)
        match node.kind:
            case "number":
                return Shape.FIXED
            case "text":
                raise FormulaError(node.at, "A number is needed here, not text in quotes.")
            case "name":
                return self._named(node)
            case "operator":
                return max(map(self._shape, node.arguments))
        return self._read(node) if node.word in FEEDS else self._called(node)

    def _named(self, node: Node) -> Shape:
        if (name := node.word) in self.shapes:
            self.used.add(name)
            return self.shapes[name]
        if name in self.texts:
            raise FormulaError(
                node.at, f"{name} is not yet known: a step may use only earlier ones."
            )
        if name in FUNCTIONS:
            raise FormulaError(node.at, f"{name} is a function, so it needs brackets after it.")
        why = f"{name} is not a parameter, an earlier step, current_tac or one of the years."
        raise FormulaError(node.at, why + _nearest(name, self.shapes))

    def _read(self, node: Node) -> Shape:
        self.readers[node] = reader = Reader.of(node, self._inputs)
        for given in reader.window.values():
            if self._shape(given) is not Shape.FIXED:
                raise FormulaError(given.span[0], "The years to read cannot depend on the data.")
        if reader.above and self._shape(reader.above) is Shape.YEARLY:
            raise FormulaError(reader.above.span[0], "above must be one length for all years.")
        return Shape.YEARLY if reader.feed.form == "yearly" else Shape.NUMBER

    def _called(self, node: Node) -> Shape:
        name, count = node.word, len(node.arguments)
        if name not in FUNCTIONS:
            hint = f" Use {_SPELLED[name]}." if name in _SPELLED else _nearest(name, FUNCTIONS)
            hint = hint or f" The functions are {', '.join(FUNCTIONS)}."
            raise FormulaError(node.at, f"There is no function {name}.{hint}")
        if node.keywords:
            raise FormulaError(node.keywords[0][1].at, f"The arguments of {name} have no names.")
        if name == "fail":
            if [each.kind for each in node.arguments] != ["text"]:
                raise FormulaError(node.at, 'fail takes its reason in quotes, as in fail("Why").')
            return Shape.FIXED
        shapes = [self._shape(each) for each in node.arguments]
        if name in YEAR_BY_YEAR and not (name in SUMMARIES and count == 1):
            _require_count(node, *YEAR_BY_YEAR[name][1:])
            if name == "lookup" and count % 2:
                why = "lookup takes x, the lowest value, and then pairs of an edge and its value."
                raise FormulaError(node.at, why)
            return max(shapes)
        _require_count(node, 1 + (name == "only"), 1 + (name in ("only", "first", "last")))
        if shapes[0] is not Shape.YEARLY:
            why = f"{name} needs values by year, such as catch(5), and this is one number."
            raise FormulaError(node.arguments[0].span[0], why)
        if name != "only" and shapes[1:] and shapes[1] is not Shape.FIXED:
            raise FormulaError(node.arguments[1].span[0], "The count cannot depend on the data.")
        return Shape.NUMBER if name in SUMMARIES and count == 1 else Shape.YEARLY


def is_choice(node: Node) -> bool:
    return node.kind == "call" and node.word in CHOICES


def tests_and_sides(node: Node) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
    """The arguments of a choice that decide it, and those that it chooses from."""
    given = node.arguments
    return (given[:1], given[1:]) if node.word == "where" else (given[::2], given[1::2])


def _require_count(node: Node, fewest: int, most: int) -> None:
    if not fewest <= (count := len(node.arguments)) <= most:
        wanted = f"{fewest} to {most}" if fewest < most else f"{most}"
        raise FormulaError(
            node.at, f"{node.word} takes {wanted} argument{'s' * (most > 1)}, not {count}."
        )


def _nearest(name: str, choices: Collection[str]) -> str:
    return "".join(f" Did you mean {near}?" for near in get_close_matches(name, [*choices], 1))
