"""Ranges, slips of unit and scale, rounding, and the side of a choice that is not chosen."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from tacline.core.data.observations import Lengths
from tacline.core.model.record import Record
from tacline.core.procedures.notes import procedure_notes
from tacline.core.procedures.procedure import Procedure
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import with_changes
from tacline.service.presets import presets as all_presets
from tests.support import presets
from tests.support.production import simulate, without_first
from tests.support.rules import advise, data, formula
from tests.support.steps import redo

FORMULAS = [n for n, p in all_presets().items() if p.spec.get("rule", {}).get("type") == "formula"]


def preset(name, changes=None, **parameters):
    given = {f"rule.parameters.{key}": value for key, value in parameters.items()}
    return presets.procedure(name, (changes or {}) | given)


def unguarded(name, **parameters):
    """As 0.2.0 stored it."""
    document = presets.procedure(name).model_dump(mode="json")
    del document["rule"]["ranges"], document["rule"]["order"]
    document["rule"]["parameters"] |= parameters
    return Procedure.model_validate(document)


def grave(procedure, seen):
    found = procedure_notes(procedure, Record(seen), 2021)
    return {each.code: each.level for each in reversed(found) if each.is_grave}


@pytest.mark.parametrize("name", FORMULAS)
def test_every_parameter_of_a_preset_has_both_ends_and_its_old_copy_is_the_same(name):
    rule = preset(name).rule
    assert rule.ranges.keys() == rule.parameters.keys()
    assert not any(each.holds(far) for each in rule.ranges.values() for far in (-1, 2e9))
    assert bool(rule.order) == ("limit" in rule.parameters)
    assert unguarded(name).same_as(preset(name))
    assert not unguarded(name).same_as(preset(name, {"data_lag": 7}))


@pytest.mark.parametrize(
    ("name", "parameters", "words"),
    [
        ("production-hockey-stick", {"rate_multiple": 75}, r"For 75%, write 0\.75"),
        ("production-hockey-stick", {"trigger": 35}, "at most 1, but it is 35"),
        ("bigeye", {"limit": 0.4}, "limit must be below trigger"),
        ("ices-chr", {"linf_cm": 585}, "in mm"),
        ("index-target", {"multiple": 0.8}, r"above 0\.8"),
    ],
)
def test_a_parameter_out_of_range_or_order_is_refused(name, parameters, words):
    with pytest.raises(DataError, match=words):
        preset(name, **parameters)


@pytest.mark.parametrize(
    ("guards", "words"),
    [
        ({"ranges": {"b": {"above": 0}}}, "no parameter b"),
        ({"order": [["a", "b"]]}, "no parameter b"),
        ({"ranges": {"a": {}}}, "give at_least or above"),
        ({"ranges": {"a": {"above": 1, "at_most": 1}}}, "no value is in"),
    ],
)
def test_a_guard_acts_or_is_refused(guards, words):
    with pytest.raises(ValidationError, match=words):
        formula("a", parameters={"a": 1}, **guards)


def stock(unit=1):
    fish = Lengths(2016, np.array([[[1.0, 6, 10, 4]] * 5]), unit * np.array([12.0, 16, 20, 24]))
    return replace(data([400] * 8, [30, 28, 31, 27, 25, 26, 29, 30]), lengths={"all": fish})


def built_in(rule, **more):
    return Procedure.model_validate({"rule": rule, **more})


def term(**fields):
    return built_in({"type": "combined", "terms": [{"name": "c", "window": 3, **fields}]})


def to_target(target):
    return formula(
        "current_tac * (mean(index('cpue', 3)) / target) ^ 0.1", parameters={"target": target}
    )


OFF, PERCENT = {"setting_off_scale": "serious"}, {"percent_for_share": "serious"}
IMPOSSIBLE, SILLY = {"setting_off_scale": "unusable"}, {"implausible_tac": "serious"}


@pytest.mark.parametrize(
    ("build", "right", "slip", "found"),
    [
        (lambda x: preset("ices-rfb", linf_cm=x, k=0.1), 32, 320, IMPOSSIBLE),
        (to_target, 35, 1.2, OFF),
        (to_target, 20, 2000, OFF),
        (lambda x: term(type="cpue_band", low=x / 9, high=x), 40, 1.2, OFF | SILLY),
        (lambda x: term(type="cpue_trend", gain=1, threshold=x), 0.02, 2, PERCENT),
        (lambda x: term(type="cpue_trend", gain=0.1, weight=x), 0.25, 25, PERCENT),
        (lambda x: preset("catch-slope", {"limits.max_tac_t": x}), 600, 6e5, OFF),
        (lambda x: preset("catch-slope", {"limits.max_change_t": x}), 50, 0.05, OFF),
        (lambda x: built_in({"type": "constant_catch", "tac_t": x}), 450, 0.45, OFF | SILLY),
        (lambda x: preset("swordfish-mcc11", base_t=x), 500, 5e5, OFF | SILLY),
        (lambda x: unguarded("ices-rb", m=x), 0.5, 50, SILLY),
        (lambda x: formula(f"current_tac * (1 - {x})"), 0.2, 20, {"tac_below_zero": "serious"}),
    ],
)
def test_a_slip_of_scale_is_found_and_the_right_value_is_not(build, right, slip, found):
    assert grave(build(right), stock()) == {}
    assert grave(build(slip), stock()) == found


@pytest.mark.parametrize(
    ("text", "right", "slip", "found"),
    [
        ("current_tac * i / target", 30, 400, OFF),
        ("mean(catch(3)) / target * i", 30, 400, OFF),
        ("0.5 * current_tac * (1 + i / (0.8 * target))", 30, 400, OFF),
        ("current_tac * lookup(i, 0.7, target, 1)", 30, 900, OFF),
        ("current_tac * where(i < 0.5 * target, 0.7, 1)", 30, 900, OFF),
        ("current_tac * where(i / usual < target, 0.7, 1)", 0.3, 30, PERCENT),
        ("current_tac * lookup(i / usual, 0.7, {}, 1)", 0.3, 30, PERCENT),
        ("current_tac * where(i < {}, 0.7, 1)", 2, 900, OFF),
        ("current_tac * where(i > {}, 1, 0.7)", 1e-6, 0.2, OFF),
    ],
)
def test_a_level_is_checked_however_the_rule_is_written(text, right, slip, found):
    steps = {"i": "mean(index('cpue', 2))", "usual": "mean(index('cpue', 8))"}

    def written(value):
        parameters = {"target": value} if "target" in text else {}
        return grave(formula(text.format(value), steps=steps, parameters=parameters), stock())

    assert (written(right), written(slip)) == ({}, found)


@pytest.mark.parametrize(
    ("text", "parameters"),
    [
        ("current_tac * 1000 * i / target", {"target": 30_000}),
        ("current_tac * i / q / target", {"q": 0.01, "target": 3000}),
        ("current_tac * i * mean(catch(2)) / ref_catch / 30", {"ref_catch": 400}),
        ("ref_catch / i * 30", {"ref_catch": 400}),
        ("mean(catch(2)) * (i + i) / target", {"target": 60}),
        ("current_tac * where(100 * i / ref < limit, 0.7, 1)", {"ref": 30, "limit": 40}),
    ],
)
def test_a_change_of_unit_within_a_rule_is_no_slip(text, parameters):
    rule = formula(text, steps={"i": "mean(index('cpue', 2))"}, parameters=parameters)
    assert grave(rule, stock()) == {}


def test_a_closure_that_a_limit_overrides_is_a_note():
    for limits, count in (({"max_change": 0.2}, 1), ({}, 0)):
        found = procedure_notes(formula("0", procedure={"limits": limits}), Record(stock()), 2021)
        assert [each.level for each in found if "asks for 0 t" in each] == ["note"] * count


@pytest.mark.parametrize("name", ["bigeye", "production-hockey-stick"])
def test_a_start_that_is_held_near_unfished_is_tried_on_the_real_data(name):
    def doubted(seen, changes=None):
        found = procedure_notes(preset(name, changes), Record(seen), seen.catch.years.stop)
        return "production_start_doubtful" in {each.code for each in found}

    whole = simulate(3)[0]
    later, start = without_first(whole, 20), "rule.production.initial_depletion"
    assert (doubted(whole), doubted(later)) == (False, True)
    assert doubted(later, {start: {"median": 0.95, "sigma": 0.02}})
    assert not doubted(later, {start: {"median": 0.3, "sigma": 0.2}})


def test_lengths_in_mm_are_unusable_but_do_not_fail_the_decision():
    rfb = preset("ices-rfb", linf_cm=32, k=0.1)
    assert grave(rfb, stock(unit=10)) == IMPOSSIBLE
    assert not advise(rfb, stock(unit=10), current=1).failed[0]


def test_an_old_copy_of_a_preset_is_caught_by_what_it_does():
    seen = simulate(1)[0]
    year = seen.catch.years.stop

    def found(**parameters):
        notes = procedure_notes(
            unguarded("production-hockey-stick", **parameters), Record(seen), year
        )
        return {each.code: each.level for each in notes if each.is_grave}

    assert found() == {}
    assert found(rate_multiple=75) == {"implausible_tac": "unusable"}
    assert found(trigger=40, limit=10) == {"percent_for_share": "unusable"}


def test_pooled_lengths_are_serious_only_when_the_mix_of_fleets_has_changed():
    def fleets(last):
        small = Lengths(2016, np.array([[[50.0]] * 4 + [[last]]]), np.array([20.0]))
        return replace(
            stock(),
            lengths={"a": small, "b": Lengths(2016, np.full((1, 5, 1), 50.0), np.array([40.0]))},
        )

    rule = formula("current_tac * last(mean_length(1)) / 30")
    assert grave(rule, fleets(55)) == {}
    assert grave(rule, fleets(5)) == {"fleets_lengths_pooled": "serious"}


@pytest.mark.parametrize(
    ("text", "slip"),
    [
        ("min(x, 2,400)", True),
        ("min(x,12,000.5)", True),
        ("max(x, 0,75 * x)", True),
        ("min(1,2*x, 900)", True),
        ("lookup(x, 0,5, 1, 0,8)", True),
        ("lookup(x,1,2,000,3,4)", True),
        ("lookup(x,0.5,1,0.8)", False),
        ("lookup(x,1,2,3)", False),
        ("lookup(x, 0.5, 1,0.8)", False),
        ("min(1,2*x)", False),
        ("max(x, 0, 8)", False),
        ("max(x1,0, x)", False),
        ("where(x, 1,0)", False),
        ("x * where(x > 2, 0,85)", True),
        ("x * where(x>2,0,85)", True),
        ("x * where(x > 0,5, 0.9)", True),
        ("where(x>2,3,400)", True),
        ("min(x*1,15)", True),
        ("max(1,02*x)", True),
        ("mean(last(catch(5) * 0,8))", True),
        ("mean(last(catch(5)^2,3))", False),
        ("where(x>2,800,600)", False),
        ("where(x<2,0,600)", False),
        ("where(x>0,1,0.9)", False),
        ("max(0,1+x)", False),
    ],
)
def test_a_comma_in_a_number_is_serious_even_with_no_data(text, slip):
    rule = formula(text, steps={"x": "current_tac", "x1": "2"})
    assert grave(rule, data()) == ({"comma_in_number": "serious"} if slip else {})


@pytest.mark.parametrize(
    "text",
    [
        "0.1 + 0.2 <= 0.3",
        "0.1 * 3 == 0.3",
        "not 0.1 * 3 > 0.3",
        "not 0.1 * 3 - 0.3 > 0",
        "floor(0.3 / 0.1) == 3",
        "lookup(0.3 / 0.1, 0, 3, 1)",
        "log(0.1 * 3 / 0.3) == 0",
        "slope(index('cpue', 6)) == 0 and sd(index('cpue', 6)) == 0",
        "1 + 1e-9 > 1 and 1e-20 > 0 and floor(2.999999) == 2",
    ],
)
def test_a_comparison_does_not_turn_on_rounding(text):
    assert advise(formula(text), data(cpue=[0.7] * 6)).tac[0] == 1


def test_an_index_exactly_at_its_trigger_keeps_the_limits():
    lows = np.arange(100, 900) / 100
    index = np.column_stack([lows, *[np.round(1.4 * lows, 3)] * 5])
    assert (index[:, -1] / (1.4 * lows) < 1).any()
    rule = preset("ices-rb", {"rule.indices.abundance.series": "s"})
    assert advise(rule, data(s=index), [1000] * len(lows)).tac == pytest.approx(700)


def test_a_change_of_exactly_the_limit_is_not_limited():
    rule = formula("current_tac * 1.1", procedure={"limits": {"max_change": 0.1}})
    assert not advise(rule, current=np.arange(1, 200)).limited_by.any()


SURVEYS = data([10, 20, 30, 40], a=[1, 2, 4, 9], b=[None, 8, None, 6], c=[1, None, None, 1])
GAPS = {"b": {"allowed_gap": 1}}
MIX = {"mix": {"series": {"a": 1, "c": 1}, "reference_from": 2017, "reference_to": 2017}}


@pytest.mark.parametrize("no", ["0", "current_tac < 0"])
@pytest.mark.parametrize(
    ("other", "indices"),
    [
        ("index('a', 2)", {}),
        ("index('b', 4)", GAPS),
        ("index('c', 4)", {}),
        ("index('absent', 4)", {}),
        ("index('mix', 4)", MIX),
        ("index('a', from=2030)", {}),
        ("index('a', 2, to=2018)", {}),
        ("mean_length(4)", {}),
    ],
)
def test_the_side_that_is_not_chosen_does_no_harm(no, other, indices):
    for steps in (
        {"tac": f"mean(where({no}, {other}, index('a', 4)))"},
        {"x": other, "tac": f"mean(lookup({no}, index('a', 4), 1, x))"},
    ):
        found = advise(formula(steps=steps, indices=indices), SURVEYS)
        assert (found.failure[0], redo(found)["tac"]) == ("", 4)


def test_each_replicate_and_year_has_the_gaps_and_faults_of_its_own_side():
    def chosen(other, indices):
        rule = formula(f"mean(where(current_tac > 1, {other}, index('a', 4)))", indices=indices)
        return advise(rule, SURVEYS, [1, 2])

    assert chosen("index('b', 3)", GAPS).tac.tolist() == [4, 7]
    assert chosen("index('mix', 4)", MIX).failed.tolist() == [False, True]
    with pytest.raises(DataError, match="'absent' is needed"):
        chosen("index('absent', 4)", {})
    by_year = formula("sum(where(catch(4) > 25, index('b', 4), index('a', 4)))", indices=GAPS)
    assert redo(advise(by_year, SURVEYS))["tac"] == 1 + 2 + 6


def test_data_that_the_parameters_rule_out_are_not_asked_for():
    rule = formula("mean(where(on, index('a', 2), catch(2)))", parameters={"on": 0})
    assert (rule.rule.sources(), rule.rule.needs(2020)) == (("catch",), {"catch": 2020})
    assert with_changes(rule, {"rule.parameters.on": 1}).rule.sources() == ("indices.a",)
