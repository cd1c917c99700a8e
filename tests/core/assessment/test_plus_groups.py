"""A + in the data reaches the fit, whose expected shares are then the true ones."""

from collections import Counter

import numpy as np
import pytest

from tacline.core.assessment.fit import Fit
from tacline.service.ingest.arrays.export import _sample_rows
from tacline.service.ingest.arrays.observations import to_fish, to_record
from tests.support.assessments import BIOMASS, histories, one_way_trip, problem

MODEL = one_way_trip(0.0, {"sampling.by_fleet": {"trawl": {"aged": 2000, "measured": 2000}}})
[(TABLES, _)] = histories(MODEL)


def pooled(table, column, top_in):
    """Each year's rows from its top class up, as one."""
    count, found = ("aged" if column == "age" else "measured"), Counter()
    for row in TABLES[table]:
        found[row["year"], min(row[column], top_in(row["year"]))] += row[count]
    return [
        {"year": year, "fleet": "trawl", column: size, count: fish}
        | ({"plus_group": True} if size == top_in(year) else {})
        for (year, size), fish in found.items()
    ]


def fitted(request=None, **tables):
    record = to_record({name: TABLES[name] for name in ("catch", "cpue")} | tables)
    return Fit.of(problem(record, MODEL, estimate={BIOMASS: {}}, **(request or {})))


def codes(fit):
    return {note.code for note in fit.objective.notes}


def test_plus_groups_of_age_that_differ_by_year():
    fit = fitted(age_frequency=pooled("age_frequency", "age", lambda year: 7 if year < 2005 else 9))
    assert fit.values[BIOMASS] == pytest.approx(10_000, rel=0.03)
    assert {"plus_group", "classes_pooled"} <= codes(fit)


def test_a_plus_group_of_length():
    lengths = [row["length_cm"] for row in TABLES["length_frequency"]]
    top = np.sort(np.repeat(lengths, [r["measured"] for r in TABLES["length_frequency"]]))
    top = top[int(0.7 * len(top))]
    rows = pooled("length_frequency", "length_cm", lambda _: top)
    assert fitted(length_frequency=rows).values[BIOMASS] == pytest.approx(10_000, rel=0.03)
    bare = [{name: each for name, each in row.items() if name != "plus_group"} for row in rows]
    assert fitted(length_frequency=bare).values[BIOMASS] > 11_000


def test_the_setting_is_serious_where_the_data_disagree():
    rows = pooled("age_frequency", "age", lambda _: 7)
    others = [{"year": 2000, "age": age, "aged": 5} for age in (4, 5)]
    fit = fitted({"age_plus_group": True}, age_frequency=rows + others)
    assert "plus_group_imposed" in codes(fit)


def test_an_export_keeps_the_plus():
    rows = pooled("age_frequency", "age", lambda _: 7)
    again = _sample_rows("age_frequency", to_fish(rows), names_all=False)
    assert [row.get("plus_group") for row in again] == [row.get("plus_group") for row in rows]
