"""Rules that set the TAC outright, and the limits that suit them."""

import numpy as np
import pytest
from pydantic import ValidationError

from tacline.core.evaluation.loop import closed_loop
from tacline.core.model.record import Record
from tacline.core.procedures.procedure import Procedure
from tacline.core.replicates.streams import Streams
from tests.support import presets
from tests.support.rules import advise, formula
from tests.support.steps import redo

UNEVEN = {"max_increase": 0.2, "max_decrease": 0.3}
LIFTED = UNEVEN | {"lifted_below": {"step": "b", "value": 1}}
CUTS = UNEVEN | {"lifted_below": {"step": "b", "value": 1, "lifts": "cuts"}}


@pytest.mark.parametrize(
    ("limits", "b", "current", "proposed", "tac", "limited_by"),
    [
        (UNEVEN, 1, 100, 200, 120, "max_increase"),
        (UNEVEN, 1, 100, 10, 70, "max_decrease"),
        (UNEVEN, 1, 100, 75, 75, ""),
        ({"max_increase": 0}, 1, 100, 101, 100, "max_increase"),
        ({"max_increase_t": 5, "max_decrease_t": 8}, 1, 100, 10, 92, "max_decrease_t"),
        (LIFTED, 1, 100, 10, 70, "max_decrease"),
        (LIFTED, 0.99, 100, 10, 10, ""),
        (LIFTED, 0.99, 100, 200, 200, ""),
        (CUTS, 0.99, 100, 200, 120, "max_increase"),
        (CUTS, 0.99, 100, 10, 10, ""),
        (LIFTED | {"min_tac_t": 25}, 0.5, 100, 10, 25, "min_tac_t"),
        (LIFTED | {"max_tac_t": 150}, 0.5, 100, 200, 150, "max_tac_t"),
        (UNEVEN, 1, 0, 80, 80, ""),
        ({"max_change": 0.2, "max_increase_t": 30}, 1, 0, 80, 30, "max_increase_t"),
    ],
)
def test_limits(limits, b, current, proposed, tac, limited_by):
    procedure = formula(proposed, steps={"b": b}, procedure={"limits": limits})
    found, many = advise(procedure, current=current), advise(procedure, current=[current] * 2)
    assert (redo(found)["tac"], found.limited_by[0]) == (pytest.approx(tac), limited_by)
    assert (many.tac[1], many.limited_by[1]) == (found.tac[0], limited_by)


def test_the_floor_holds_under_smoothing():
    smoothing = {"factor": 0.5, "from_year": 2021, "until_year": 2022, "end_year": 2025}
    procedure = formula(100, procedure={"limits": {"min_tac_t": 80}, "smoothing": smoothing})
    assert redo(advise(procedure))["tac"] == 80


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"max_change": 0.2, "max_increase": 0.3}, "max_increase must be below max_change"),
        ({"max_increase_t": 40, "min_change_t": 50}, "min_change_t must be below max_increase_t"),
        ({"max_increase": 20}, "less than or equal to 4"),
        ({"min_tac_t": 10, "max_tac_t": 5}, "min_tac_t must be below max_tac_t"),
        ({"lifted_below": {"step": "b", "value": 1}}, "no limit on change to lift"),
        (UNEVEN | {"lifted_below": {"step": "c", "value": 1}}, "cannot be 'c'. Use b."),
    ],
)
def test_a_limit_that_cannot_act_is_refused(limits, words):
    with pytest.raises(ValidationError, match=words):
        formula("b", steps={"b": 1}, procedure={"limits": limits})


def test_a_trigger_with_no_value_gives_no_tac():
    found = advise(formula(5, steps={"b": "log(0)"}, procedure={"limits": LIFTED}))
    assert "'b', which may lift the limits, has no value" in found.failure[0]


@pytest.mark.parametrize(("given", "tac"), [({}, 100), ({"tac_t": 500}, 500), ({"tac_t": 0}, 0)])
def test_constant_catch(given, tac):
    procedure = Procedure.model_validate({"rule": {"type": "constant_catch", **given}})
    assert redo(advise(procedure))["tac"] == tac


def test_a_fishery_closes_and_reopens_in_the_loop():
    procedure = formula(
        "400 * open",
        steps={"open": "tac_year >= 24"},
        procedure={"limits": UNEVEN | {"lifted_below": {"step": "open", "value": 1}}},
    )
    model = presets.model(changes={"projection_years": 5})
    run = closed_loop(model, procedure, Record(), Streams(1, 0, 2)).run
    np.testing.assert_allclose(run.catch[0, 20:25], [0, 0, 0, 400, 400])
    assert run.change[0].tolist() == [-1, 0, 0, 1, 0]
