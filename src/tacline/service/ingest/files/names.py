"""What the name of a file or a part says it holds. A caller imports this, so it imports little."""

import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

WORKBOOK, SEVERAL = "workbook", "tables"  # the parts that may hold several tables
FOLDER = "folder"  # a file that lay beside the others, and is read if it proves to be a table
REPEATABLE = (WORKBOOK, SEVERAL, FOLDER, "indices")
# Those of `schema.rows`, which takes too long to import. A test holds them equal.
TABLE_NAMES = (
    *("releases", "recaptures", "catch", "tac", "cpue", "sets", "gene_tags", "parent_offspring"),
    *("half_siblings", "length_frequency", "age_length", "indices", "age_frequency"),
    *("releases_at_length", "recaptures_at_length", "adult_ages"),
)
DATA_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".tab", ".dat"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".zip"),
)
BOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
# The first words that a name has give its tables, of which the header chooses one.
_SUGGESTS = [
    (re.compile(words), tables)
    for words, tables in (
        (r"alk|ages?|aged|otoliths?|edad(es)?", ("age_length", "age_frequency")),
        (r"lengths?|lfs?|lfd|sizes?|tailles?|tallas?", ("age_length", "length_frequency")),
        (r"[cl]pue|index|indexes|indices?|surveys?|campagnes?", ("indices",)),
        (r"tacc?s?|quotas?|limits?", ("tac",)),
        (r"recaptures?|recoveries", ("recaptures",)),
        (r"releases?", ("releases",)),
        (r"catch(es)?|landings?|removals|captur[ea]s?|debarquements|desembarques", ("catch",)),
    )
]
_COUNTED_AT = re.compile(r"\b(catch(es)?|landings|ages?|releases|recaptures) (numbers )?at\b")
# Other versions of a table, a model's inputs and results, and notes.
_NOT_THE_DATA = re.compile(
    r"old|older|previous|prev|copy|backup|bak|draft|raw|nominal|unused|alt|alternative|sensitivity"
    r"|notes?|summary|metadata|template|example|test|plots?|charts?|results?|outputs?|fits?|fitted"
    r"|predicted|expected|residuals?|model|projected|projections?|forecast|advice|population"
    r"|weights?|wt|mean|average|growth|maturity|mature|mortality|selectivity|fecundity|errors?"
    r"|cvs?|se|sd|effort|rates?|sample"
)


def is_hidden(parts: Iterable[str]) -> bool:
    """What a Mac or Excel leaves beside the real files."""
    return any(p.startswith((".", "__MACOSX", "~$")) and p not in (".", "..") for p in parts)


def is_data_file(path: Path) -> bool:
    letters = "".join(filter(str.isalnum, path.stem.casefold()))
    return path.suffix.lower() in DATA_SUFFIXES and not letters.startswith(("readme", "licen"))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold())


def is_table_word(word: str) -> bool:
    return any(pattern.fullmatch(word) for pattern, _ in _SUGGESTS)


def suggested(name: str) -> tuple[str, ...]:
    """The tables that a sheet's name, or a file's without its ending, may speak of."""
    words = _words(name)
    if (joined := "_".join(words)) in TABLE_NAMES:
        return (joined,)
    # Length at age and F at age have the shape of catch at age.
    is_other = "at" in words and not _COUNTED_AT.search(" ".join(words))
    if is_other or any(map(_NOT_THE_DATA.fullmatch, words)):
        return ()
    return next((tables for known, tables in _SUGGESTS if any(map(known.fullmatch, words))), ())


def says_nothing(name: str) -> bool:
    return not any(is_table_word(word) or _NOT_THE_DATA.fullmatch(word) for word in _words(name))


def offered(others: Sequence[str], named: Collection[str]) -> list[str]:
    """The files that are worth opening, beside those that are named after these tables."""
    return [
        name
        for name in others
        if not named
        or suggested(Path(name).stem)
        or ("catch" not in named and Path(name).suffix.lower() in BOOK_SUFFIXES)
    ]


def with_file_name(part: str, name: str | None) -> str:
    """A file's name counts where its part does not say which table, or series, it holds."""
    return f"{part}/{name}" if name and part in REPEATABLE else part
