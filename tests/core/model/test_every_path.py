"""Any number in a model, changed from some year, spares the past and acts or is reported."""

import numpy as np
import pytest

from tacline.core.model.changes import Change
from tacline.core.model.effects import idle_notes, same
from tacline.core.model.record import Record
from tacline.core.model.timeline import Timeline
from tacline.core.specs.base import DataError
from tests.support import presets
from tests.support.simulation import constant_catch

INDEX = {"first_year": 2, "sigma": 0.2, "autocorrelation": 0.3, "creep": 0.01, "power": 0.9}
BY_LENGTH = {
    "stock.last_age": 25,
    "stock.recruitment.autocorrelation": 0.5,
    "fleets.north.fixed_catch_t": 50,
    "fleets.south.unaccounted_share": 0.1,
    "fleets.south.selectivity": {"type": "dome", "peak": 80, "left_sd": 10, "right_sd": 30},
    "fishing.catch_cv": 0.1,
    "history": {"first_year": 1, "harvest_rate": 0.03},
    "first_tac_year": 7,
    "projection_years": 4,
    "sampling.tags.first_year": 2,
    "sampling.tags.tags_per_tonne": 30,
    "sampling.tags.shedding_rate": 0.3,
    "sampling.cpue": INDEX,
    "sampling.compositions": {"first_year": 2, "measured": 300, "aged_share": 0.5, "bin_cm": 40},
}
BY_AGE = {"first_tac_year": 2021, "projection_years": 2, "sampling.kin.first_year": 2014}
MODELS = {"length": presets.model(changes=BY_LENGTH), "age": presets.model("bluefin-like", BY_AGE)}
# One year in the history, and one in the projection.
YEARS = {"length": (4, 8), "age": (2018, 2021)}


def numbers(node, path=""):
    """A list of numbers counts as one."""
    if isinstance(node, list) and node and all(isinstance(item, float) for item in node):
        yield path, node
    elif isinstance(node, dict | list):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from numbers(item, f"{path}.{key}".lstrip("."))
    elif isinstance(node, int | float) and not isinstance(node, bool):
        yield path, node


def cases():
    for name, model in MODELS.items():
        document = model.model_dump(mode="json", exclude={"changes", "uncertainty", "scenarios"})
        for at, (path, value) in enumerate(numbers(document)):
            # The second model adds only what the first lacks.
            if name == "length" or path.startswith(("stock", "sampling.gene", "sampling.kin")):
                years = (
                    YEARS[name]
                    if path.startswith(("sampling", "fishing"))
                    else [YEARS[name][at % 2]]
                )
                yield from (
                    pytest.param(name, path, value, y, id=f"{name}-{path}-{y}") for y in years
                )


def run(model, path):
    """The yearly truth, and the samples of the path's source; the index follows the truth too."""
    sources = {"cpue", path.split(".")[1]} if path.startswith("sampling") else {"cpue"}
    sources |= {"tags"} if path.endswith("tag_reporting") else set()
    yearly, monitoring = constant_catch(model, 0.04 * total(model), 6, sources)
    return yearly, monitoring.observations(), monitoring.compositions


def total(model):
    return 12_000 if model.stock.first_age else 400_000


@pytest.mark.parametrize(("name", "path", "value", "year"), list(cases()))
def test_a_change_spares_earlier_years_and_acts_or_is_reported(name, path, value, year):
    model = MODELS[name]
    if isinstance(value, int):
        how = {"set": {path: 10 if path.endswith("to_age") else value + 1}}
    else:
        how = {"scale": {path: 0.8}} if value else {"set": {path: 0.05}}
    if value == 1.0 and path.endswith("overdispersion"):
        how = {"set": {path: 3}}
    if path.endswith(("at_95", "95_cm")):
        how = {"scale": {path: 1.2}}
    changed = model.under([Change(from_year=year, **how)])
    if any(word in path for word in ("history", "first_", "last_age", "projection", "unfished")):
        with pytest.raises(DataError):  # they lay out the whole run
            Timeline(changed).check()
        return
    if path.endswith("discard_mortality") or (name, path) == ("age", "stock.spawning_time"):
        with pytest.raises(DataError, match=r"needs a retention|age 0"):
            Timeline(changed).check()
        return
    Timeline(changed).check()

    (truth, seen, lengths), (truth_0, seen_0, lengths_0) = run(changed, path), run(model, path)
    past = year - model.years[0]
    for quantity in ("depletion", "tac", "catch", "harvest_rate"):
        np.testing.assert_allclose(truth[quantity][:, :past], truth_0[quantity][:, :past], 1e-12)
    assert same(seen.up_to(year - 1), seen_0.up_to(year - 1))
    assert same(*(tuple(s for s in each if s.year < year) for each in (lengths, lengths_0)))

    acts = not same((*truth.values(), seen, *lengths), (*truth_0.values(), seen_0, *lengths_0))
    reported = idle_notes(changed, Record(), len(model.changes))
    if path.endswith(("max_harvest_rate", "least_matches", "extra_scanned")) and not acts:
        return  # they wait for an event, which this run did not meet
    assert acts != bool(reported), reported


@pytest.mark.parametrize(
    ("changes", "idle"),
    [
        ([{"scale": {"fleets.north.illegal_catch_t": 2}}], "illegal_catch_t"),
        ([{"years": 5, "scale": {"fleets.north.share": 2, "fleets.south.share": 2}}], "share and"),
        (
            [{"to_year": 15, "set": {"fishing.catch_ratio": 2, "stock.steepness": 0.5}}],
            "catch_ratio",
        ),
        (
            [{"to_year": 9, "set": {"sampling.tags.reporting_rate": 0.5}}],
            "reporting_rate from 1 to 9",
        ),
        (
            [{"from_year": 25, "set": {"stock.steepness": 0.5}}, {"set": {"stock.steepness": 0.6}}],
            "steepness from 25 to 41",
        ),
    ],
)
def test_only_the_idle_one_of_several_changes_is_named(changes, idle):
    [note] = idle_notes(presets.model(changes={"changes": changes}), Record())
    assert idle in note
