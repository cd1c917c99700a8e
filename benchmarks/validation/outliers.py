"""How often a record is named in simulated tables with nothing wrong, and with one slip."""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.common import print_table
from tacline.core.estimators.brownie.fit import fit_brownie
from tacline.core.estimators.kin.fit import fit_close_kin
from tacline.core.estimators.kin.spec import CloseKinEstimator
from tacline.core.evaluation.loop import closed_loop
from tacline.core.model.record import Record
from tacline.core.replicates.streams import Streams
from tacline.service.ingest.arrays.export import simulated_tables
from tacline.service.ingest.arrays.observations import to_observations
from tacline.service.ingest.schema.rows import Tables
from tacline.service.results.age_outliers import age_outliers
from tacline.service.results.genetic_outliers import gene_tag_outliers, kin_outliers
from tacline.service.results.tag_estimate import tag_estimate
from tests.support import presets
from tests.support.outliers import aged_catch, named_sets
from tests.support.sets import simulated_sets

COUNT, RNG = 300, np.random.default_rng(7)


def exported(name: str, procedure: str, years: int) -> Iterator[Tables]:
    model = presets.model(name, {"projection_years": years})
    outcome = closed_loop(model, presets.procedure(procedure), Record(), Streams(7, 0, COUNT))
    return (simulated_tables(model, outcome, at) for at in range(COUNT))


def sets(count: int) -> Iterator[Tables]:
    return ({"sets": simulated_sets(count, seed=seed)[0]} for seed in range(COUNT))


def sparse_sets() -> Iterator[Tables]:
    """Overdispersed counts of a few fish, many of them zero."""
    for tables in sets(1000):
        for row in tables["sets"]:
            row["catch_n"] = int(RNG.poisson(RNG.gamma(1, row.pop("catch_kg") / 1000)))
        yield tables


def ages(**settings: float) -> Iterator[Tables]:
    return (aged_catch(seed, **settings) for seed in range(COUNT))


def rates(
    data: Iterator[Tables], named: Callable[[Tables], object], table: str, column: str
) -> list[str]:
    """The slip multiplies one value that is not zero."""
    found = []
    for tables in data:
        rows = tables[table]
        at = RNG.choice([at for at, row in enumerate(rows) if row[column]])
        slipped = (
            tables
            | {table: [*rows[:at], rows[at] | {column: rows[at][column] * by}, *rows[at + 1 :]]}
            for by in (1, 10, 1000)
        )
        found.append([bool(named(each)) for each in slipped])
    return [f"{share:.1%}" for share in np.mean(found, axis=0)]


def of_sets(tables: Tables) -> object:
    return named_sets(tables["sets"])


def of_ages(tables: Tables) -> object:
    return age_outliers(tables, None, None)


def of_tags(tables: Tables) -> object:
    spec = presets.procedure().rule.estimator
    fit = fit_brownie(spec, to_observations(tables))
    return fit.converged[0] and tag_estimate(fit).outliers


def of_kin(tables: Tables) -> object:
    fit = fit_close_kin(CloseKinEstimator(), to_observations(tables))
    return fit.converged[0] and kin_outliers(fit)[0]


def of_gene_tags(tables: Tables) -> object:
    return gene_tag_outliers(to_observations({"gene_tags": tables["gene_tags"]}).gene_tags)


CASES = {
    "200 sets": (sets(200), of_sets, "sets", "catch_kg"),
    "2,000 sets": (sets(2000), of_sets, "sets", "catch_kg"),
    "2,000 sets, again": (sets(2000), of_sets, "sets", "line_length_m"),
    "1,000 sets of a few fish each": (sparse_sets(), of_sets, "sets", "catch_n"),
    "40 aged fish": (ages(aged=40), of_ages, "age_length", "length_cm"),
    "400 aged fish": (ages(), of_ages, "age_length", "age"),
    "2,000 aged fish, from age 0": (
        ages(aged=2000, first_age=0),
        of_ages,
        "length_frequency",
        "length_cm",
    ),
    "`macquarie-example`": (
        exported("macquarie-example", "macquarie-mp1", 6),
        of_tags,
        "recaptures",
        "recaptured",
    ),
    "`bluefin-like` kin": (
        exported("bluefin-like", "bluefin-rh13", 3),
        of_kin,
        "half_siblings",
        "pairs",
    ),
    "`bluefin-like` gene tags": (
        exported("bluefin-like", "bluefin-rh13", 12),
        of_gene_tags,
        "gene_tags",
        "scanned",
    ),
}
print_table(
    ["Simulated data", "Column", "Nothing wrong", "10 times", "1,000 times"],
    ([name, f"`{case[-1]}`", *rates(*case)] for name, case in CASES.items()),
)
