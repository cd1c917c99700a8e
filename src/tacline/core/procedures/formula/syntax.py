"""From the text of one step to a tree."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from math import isfinite
from typing import NamedTuple

MOST_CHARACTERS, MOST_DEPTH = 2000, 40
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# How tightly each operator binds. As in R and Python, -2 ** 2 is -4.
BINDING = {
    "or": 1,
    "and": 2,
    "not": 3,
    **dict.fromkeys(COMPARISONS, 4),
    **dict.fromkeys("+-", 5),
    **dict.fromkeys("*/", 6),
    "negative": 7,
    "**": 8,
}
WORDS = ("and", "or", "not", "if", "else")
_TOKEN = re.compile(
    r"""(?P<number>(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)
    |(?P<name>[A-Za-z]\w*)
    |(?P<text>"[^"\x00-\x1f]*"|'[^'\x00-\x1f]*')
    |(?P<symbol>\*\*|[<>=!]=|[-+*/^<>(),=])
    |(?P<space>\s+)""",
    re.VERBOSE | re.ASCII,
)
_HINTS = {
    "if": "Write where(condition, then, otherwise).",
    "=": "To compare, write ==.",
    "%": "Write 20% as 0.2.",
    "&": "Write and.",
    "|": "Write or.",
    "[": "Use round brackets. last(x) is the latest value of x.",
    ",": "A decimal takes a point.",
    **dict.fromkeys("\"'", "The quotation mark is not closed."),
    **dict.fromkeys("“”‘’", "Use straight quotation marks."),
    **dict.fromkeys("−–", "Use the hyphen, -, for a minus."),
    **dict.fromkeys("×·", "Write * to multiply."),
}


class FormulaError(ValueError):
    def __init__(self, at: int, why: str) -> None:
        """`at` counts characters from 0."""
        super().__init__(why)
        self.at = at


@dataclass(frozen=True, eq=False)
class Node:
    kind: str  # number, text, name, operator or call
    word: str  # as it was written; a text is without its quotation marks
    at: int  # where `word` stands
    span: tuple[int, int]
    arguments: tuple["Node", ...] = ()
    keywords: tuple[tuple[str, "Node"], ...] = ()
    depth: int = 1

    @property
    def children(self) -> tuple["Node", ...]:
        return (*self.arguments, *(node for _, node in self.keywords))

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


class _Token(NamedTuple):
    kind: str
    word: str
    at: int


@lru_cache(512)
def parse(text: str) -> Node:
    """Raises FormulaError, and nothing else, for any text that is not an expression."""
    if len(text) > MOST_CHARACTERS:
        raise FormulaError(MOST_CHARACTERS, f"A step may have {MOST_CHARACTERS} characters.")
    parser = _Parser(list(_tokens(text)))
    tree = parser.expression(0, 1)
    parser.expect("")
    return tree


def _tokens(text: str) -> Iterator[_Token]:
    at = 0
    while at < len(text):
        if not (match := _TOKEN.match(text, at)):
            hint = _HINTS.get(text[at], "")
            raise FormulaError(at, f"{text[at]!r} has no meaning in a formula. {hint}".strip())
        if (kind := str(match.lastgroup)) != "space":
            word = "**" if match[0] == "^" else match[0]
            yield _Token("symbol" if word in WORDS else kind, word, at)
        at = match.end()
    yield _Token("end", "", len(text))


class _Parser:
    def __init__(self, tokens: list[_Token]) -> None:
        self._tokens, self._next = tokens, 0

    def _peek(self, ahead: int = 0) -> _Token:
        return self._tokens[min(self._next + ahead, len(self._tokens) - 1)]

    def _take(self) -> _Token:
        token = self._peek()
        self._next += 1
        return token

    def expect(self, word: str) -> _Token:
        if (token := self._take()).word == word:
            return token
        if token.kind == "end":
            raise FormulaError(token.at, "A bracket is not closed.")
        if token.kind != "symbol" or token.word == "(":
            raise FormulaError(token.at, f"An operator, such as *, is missing before {token.word}.")
        hint = _HINTS.get(token.word, "")
        raise FormulaError(token.at, f"{token.word!r} is not expected here. {hint}".strip())

    def expression(self, above: int, nesting: int) -> Node:
        """Everything that binds more tightly than `above`."""
        if nesting > MOST_DEPTH:
            raise _too_deep(self._peek().at)
        left, compared = self._operand(above, nesting), False
        while (token := self._peek()).kind == "symbol" and token.word != "not":
            if (binding := BINDING.get(token.word, 0)) <= above:
                break
            if compared and token.word in COMPARISONS:
                raise FormulaError(token.at, "Write a < b < c as a < b and b < c.")
            compared = token.word in COMPARISONS
            self._take()
            # A power groups to the right, and its exponent may have a sign.
            right = self.expression(binding - 2 if token.word == "**" else binding, nesting + 1)
            left = _joined("operator", token, (left.span[0], right.span[1]), (left, right))
        return left

    def _operand(self, above: int, nesting: int) -> Node:
        token = self._take()
        kind, word, at = token
        if kind == "number" and not isfinite(float(word)):
            raise FormulaError(at, f"{word} is too large.")
        if kind == "name" and self._peek().word == "(":
            return self._call(token, nesting)
        if kind in ("number", "name", "text"):
            return Node(kind, word[1:-1] if kind == "text" else word, at, (at, at + len(word)))
        if word == "(":
            inner = self.expression(0, nesting + 1)
            span = at, self.expect(")").at + 1
            return Node(**vars(inner) | {"span": span})
        if word in ("+", "-") or (word == "not" and above <= BINDING["not"]):
            name = "not" if word == "not" else "negative"
            inner = self.expression(BINDING[name], nesting + 1)
            if word == "+":
                return inner
            return _joined("operator", token._replace(word=name), (at, inner.span[1]), (inner,))
        found = "the step ends" if kind == "end" else f"there is {word!r}"
        hint = _HINTS["if"] if word == "if" else ""
        raise FormulaError(at, f"A number or a name is needed, but {found}. {hint}".strip())

    def _call(self, name: _Token, nesting: int) -> Node:
        self._take()
        arguments, keywords = list[Node](), dict[str, Node]()
        while (token := self._peek()).word != ")" and token.kind != "end":
            if arguments or keywords:
                self.expect(",")
            if (token := self._peek()).kind == "name" and self._peek(1).word == "=":
                if token.word in keywords:
                    raise FormulaError(token.at, f"{token.word} is given twice.")
                self._next += 2
                keywords[token.word] = self.expression(0, nesting + 1)
            elif keywords:
                raise FormulaError(token.at, "An argument with no name cannot follow a named one.")
            else:
                arguments.append(self.expression(0, nesting + 1))
        span = name.at, self.expect(")").at + 1
        return _joined("call", name, span, tuple(arguments), tuple(keywords.items()))


def _joined(
    kind: str,
    token: _Token,
    span: tuple[int, int],
    arguments: tuple[Node, ...],
    keywords: tuple[tuple[str, Node], ...] = (),
) -> Node:
    depth = 1 + max((node.depth for node in (*arguments, *dict(keywords).values())), default=0)
    if depth > MOST_DEPTH:
        raise _too_deep(token.at)
    return Node(kind, token.word, token.at, span, arguments, keywords, depth)


def _too_deep(at: int) -> FormulaError:
    return FormulaError(at, f"It is more than {MOST_DEPTH} operations deep. Split it into steps.")
