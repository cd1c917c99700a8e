"""A call that reads data: which source it names, and which years."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from tacline.core.procedures.formula import data_feeds, fit_feeds
from tacline.core.procedures.formula.assessment_feed import AssessmentFeed
from tacline.core.procedures.formula.feed import Feed, Seen
from tacline.core.procedures.formula.inputs import FormulaInputs
from tacline.core.procedures.formula.production_feed import ProductionFeed
from tacline.core.procedures.formula.syntax import FormulaError, Node

MOST_YEARS = 200
FEEDS: dict[str, type[Feed]] = {
    "index": data_feeds.IndexFeed,
    "catch": data_feeds.CatchFeed,
    "mean_length": data_feeds.MeanLength,
    "length_share": data_feeds.LengthShare,
    "first_capture": data_feeds.FirstCapture,
    "recaptures": data_feeds.RecaptureFeed,
    "gene_tags": data_feeds.GeneTagFeed,
    "brownie": fit_feeds.BrownieFeed,
    "close_kin": fit_feeds.CloseKinFeed,
    "production": ProductionFeed,
    "assessment": AssessmentFeed,
}
_YEAR_WORDS = ("from", "to", "as_of")


@dataclass(frozen=True)
class Reader:
    node: Node
    feed: Feed
    subject: str
    window: dict[str, Node]  # any of n, from, to and as_of
    above: Node | None

    @classmethod
    def of(cls, node: Node, inputs: FormulaInputs) -> Self:
        kind, arguments, subject = FEEDS[node.word], list(node.arguments), ""
        if example := kind.subject_example:
            if not (arguments and arguments[0].kind == "text" and arguments[0].word):
                use = f'{node.word}("{example}", 3)'
                raise FormulaError(
                    node.at, f"{node.word} needs a name in quotes first, as in {use}."
                )
            subject = arguments.pop(0).word
        try:
            feed = kind(inputs, subject)
        except ValueError as error:
            raise FormulaError(node.at, str(error)) from None
        allowed = [*_YEAR_WORDS, *["above"] * kind.takes_above]
        for word, given in node.keywords:
            if word not in allowed:
                raise FormulaError(given.at, f"{node.word} takes {', '.join(allowed)}, not {word}.")
        if arguments[1:]:
            use = "a number of years. Name any other, as in from=2017, to=2019"
            raise FormulaError(arguments[1].at, f"{node.word} takes only {use}.")
        window = dict(zip("n", arguments, strict=False)) | dict(node.keywords)
        above = window.pop("above", None)
        if feed.form == "single" and window.keys() - {"as_of"}:
            raise FormulaError(node.at, f"{subject} is one number, so it takes only as_of.")
        if {"n", "from"} <= window.keys() or {"to", "as_of"} <= window.keys():
            raise FormulaError(
                node.at, "Give a number of years or from, and to or as_of; not both."
            )
        if node.word == "length_share" and above is None:
            raise FormulaError(node.at, "length_share needs a length, as in above=40.")
        return cls(node, feed, subject, window, above)

    def whole(self, word: str, value: float) -> int:
        """One of the window's numbers, once it is known to be sound."""
        most, what = (MOST_YEARS, "The number of years") if word == "n" else (9999, word)
        if not (1 <= value <= most and value.is_integer()):
            why = f"{what} must be a whole number from 1 to {most}, but it is {value:g}."
            raise FormulaError(self.window[word].at, why)
        return int(value)

    def years(self, seen: Seen, window: Mapping[str, float]) -> range:
        given = {word: self.whole(word, value) for word, value in window.items()}
        if given.get("as_of", 0) > seen.working.last_data_year:
            raise FormulaError(self.node.at, f"as_of may be at most {seen.working.last_data_year}.")
        if self.feed.form == "single":
            return range(0)
        working, words = seen.working, self.feed.words
        latest = self.feed.latest(seen, working.last_data_year)
        last = given.get("to") or self.feed.latest(seen, given.get("as_of", working.last_data_year))
        if last > latest:
            raise FormulaError(
                self.node.at,
                f"It asks for {words} of {last}, but a TAC for {working.tac_year} reads it only up "
                f"to {latest}.",
            )
        first = last - given["n"] + 1 if "n" in given else given.get("from")
        if first is None:
            first = min(self.feed.first_year(seen), last)
        if not 0 <= last - first < MOST_YEARS:
            why = f"It asks for {first} to {last}, which must be 1 to {MOST_YEARS} years."
            raise FormulaError(self.node.at, why)
        return range(first, last + 1)
