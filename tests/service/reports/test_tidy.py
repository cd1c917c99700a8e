"""Every array of every kind of result is in a tidy table, with the right labels."""

import re
from collections import Counter
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import pytest
from pydantic import BaseModel

import tacline
from tacline.core.specs.base import Spec
from tacline.service.pages import tidy
from tacline.service.queue.kinds import KINDS
from tacline.service.work.kind import Provenance
from tests.support.files import MACQUARIE

# The arrays that are plain lists, with no axis.
LISTS = {
    *("warnings", "finding", "faults", "on_bound", "ranking", "meeting_all", "fixed", "aliased"),
    *("mean_years", "uninformed_years", "confounded_years", "disagrees_in", "unaged_lengths_cm"),
}


def branches(annotation):
    if get_origin(annotation) is Annotated:
        return branches(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [each for part in get_args(annotation) for each in branches(part)]
    return [annotation]


def made(annotation, numbers, place=("", "")):
    """A value of that type, with two items in each list and a different number in each float."""
    kind = next((each for each in branches(annotation) if each is not NoneType), NoneType)
    origin, parts = get_origin(kind), get_args(kind)
    if origin is list:
        items = [made(parts[0], numbers, place) for _ in range(2)]
        if isinstance(items[0], float | int | str):
            on_axes = " ".join(names for _, names in tidy._AXES.get(place[0], {}).values())
            assert place[1] in {*on_axes.split(), *tidy._LABELS, *LISTS}, place
        return [item for item in items if item is not None]
    if origin is dict:
        return {key: made(parts[1], numbers, place) for key in ("2001", "2002")}
    if origin is Literal:
        return parts[0]
    if kind is NoneType or issubclass(kind, Spec | Provenance):
        return None
    if issubclass(kind, BaseModel):
        fields = kind.model_fields.items()
        return kind.model_construct(
            **{n: made(f.annotation, numbers, (kind.__name__, n)) for n, f in fields}
        )
    if kind is float:
        numbers.append(len(numbers) + 1 / 3)
        return numbers[-1]
    return {int: 7, bool: True}.get(kind, "text")


def assert_tidy(name, rows):
    assert all(re.fullmatch(r"[a-z0-9_]+", each) for each in (name, *rows[0]))
    assert all(list(row) == list(rows[0]) for row in rows)
    assert {type(cell) for row in rows for cell in row.values()} <= {
        int,
        float,
        str,
        bool,
        NoneType,
    }


@pytest.mark.parametrize("kind", [r for job in KINDS.values() for r in branches(job.result_type)])
def test_each_number_of_a_result_is_in_exactly_one_cell(kind):
    numbers = []
    tables = tidy.tidy(made(kind, numbers))
    for name, rows in tables.items():
        assert_tidy(name, rows)
    cells = (cell for rows in tables.values() for row in rows for cell in row.values())
    assert Counter(cell for cell in cells if isinstance(cell, float)) == Counter(numbers)


def test_a_spatial_fit_is_labelled_by_year_and_region():
    estimator = {"spatial": True, "natural_mortality": 0.13}
    found = tacline.run({"kind": "estimate", "estimator": estimator}, dataset=MACQUARIE)
    rates = {(row["year"], row["region"]): row["harvest_rate"] for row in found.rows("by_year")}
    assert rates[found.years[3], found.regions[1]] == found.harvest_rate[3][1]
    moves = {(r["from_region"], r["to_region"]): r["movement"] for r in found.rows("movement")}
    assert moves[tuple(found.regions)] == found.movement[0][1]


def test_an_mse_gives_its_statistics_and_its_replicates():
    found = tacline.run(
        {
            "kind": "mse",
            "operating_model": {"preset": "macquarie-example"},
            "procedures": {"Steady": {"preset": "constant-catch"}},
            "replicates": 4,
        }
    )
    for name in found.tables():
        assert_tidy(name, found.rows(name))
    statistics = {row["statistic"]: row for row in found.rows("statistics")}
    final = found.results[0].statistics.depletion_final
    assert statistics["depletion_final"]["p05"] == final.p05
    finals = [row["depletion_final"] for row in found.rows("replicates")]
    assert sum(finals) / 4 == pytest.approx(final.mean)
    last = [row for row in found.rows("trajectories") if row["quantity"] == "depletion"][-1]
    assert (last["year"], last["median"]) == (found.final_year, pytest.approx(final.median))
