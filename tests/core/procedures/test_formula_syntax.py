"""What a formula may say, and how a fault in it is reported."""

import math
import statistics

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from tacline.core.procedures.formula.program import FUNCTIONS
from tacline.core.procedures.formula.syntax import FormulaError, parse
from tacline.core.specs.base import DataError
from tacline.core.specs.faults import field_faults
from tests.support.rules import advise, data, formula
from tests.support.steps import calculate, redo

SURVEY, CATCH = [3.0, 1.5, 2.5, 0.75, 4.0], [10.0, 30.0, 20.0, 25.0, 5.0]
SEEN = data(catch=CATCH, s=SURVEY)
fuzzed = settings(max_examples=300, derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 + 3 * 4 - 6 / 3", 12),
        ("10 - 4 - 3", 3),
        ("24 / 4 / 2", 3),
        ("10 + -2 ** 2", 6),
        ("2 ^ 3 ^ 2", 512),
        ("(2 ** 3) ** 2", 64),
        ("2 ** -1 * 8", 4),
        ("1.5e2 + .5 + +1.", 151.5),
        ("(1 < 2) + (2 <= 2) + (1 > 2) + (1 != 1) + (3 == 1 + 2)", 3),
        ("1 or 1 and 0", 1),
        ("(not 1 > 2) + (5 and 7)", 2),
        ("floor(2.9) + abs(-1) + sqrt(16) + log(exp(2))", 9),
        ("min(3, 1, 2) + max(1, 5)", 6),
        ("lookup(2, 10, 1, 20, 2, 30, 3, 40) + lookup(0.5 - 1, 1, 0, 2)", 31),
        ("current_tac + tac_year - last_data_year", 101),
        ("mean(catch(2))", 15),
        ("sum(catch(from=2017, to=2018))", 50),
        ("sum(catch(2, to=2018)) + sum(catch(1, as_of=last_data_year - 1))", 75),
        ("first(catch()) + last(catch(3)) + count(catch())", 20),
        ("mean(first(catch(), 2)) + min(last(catch(), 3)) + max(catch())", 55),
        ("sd(catch(5))", statistics.stdev(CATCH)),
        ("5 + slope(index('s', 5))", 5 + np.polyfit(range(5), SURVEY, 1)[0]),
        ('mean(catch(2) / index("s"))', (25 / 0.75 + 5 / 4) / 2),
        ('mean(only(catch(), index("s") > 2))', 35 / 3),
        ("last(cumsum(catch(3)))", 50),
        ("sum(max(catch(3) - mean(catch(3)), 0))", 35 / 3),
        ("where(1, 7, 1 / 0)", 7),
    ],
)
def test_the_value_and_its_working(text, value):
    found = advise(formula(text), SEEN)
    assert found.tac[0] == pytest.approx(value)
    assert redo(found)["proposed_tac"] == pytest.approx(value)
    [shown] = (step.arithmetic(0) for step in found.steps if step.name == "proposed_tac")
    assert calculate(shown) == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "position", "words"),
    [
        ("1 +", 4, "the step ends"),
        ("", 1, "the step ends"),
        ("(1 + 2", 7, "not closed"),
        ("1 + 2)", 6, "not expected"),
        ("2 current_tac", 3, "operator"),
        ("1,5 * current_tac", 2, "decimal takes a point"),
        ("current_tac * 20%", 17, "0.2"),
        ("1 < 2 < 3", 7, "a < b and b < c"),
        ("1 if current_tac else 2", 3, "where("),
        ("1e999", 1, "too large"),
        ("1 + curent_tac", 5, "Did you mean current_tac?"),
        ("1 + tac", 5, "only earlier ones"),
        ("ln(2)", 1, "Use log"),
        ("log(1, 2)", 1, "takes 1 argument, not 2"),
        ("mean(3)", 6, "values by year"),
        ("catch(3)", 1, "one number"),
        ("mean(index(3))", 6, "name in quotes"),
        ("mean(catch(2.5))", 12, "whole number"),
        ("mean(catch(0))", 12, "whole number"),
        ("mean(catch(current_tac))", 12, "cannot depend on the data"),
        ("mean(catch(3, from=2000))", 6, "not both"),
        ("mean(catch(3, lag=1))", 19, "not lag"),
        ('mean(brownie("harvest_rate", 4))', 6, "its field brownie"),
        ('"5"', 1, "not text"),
        ("__import__('os')", 1, "no meaning"),
        ("current_tac.real", 12, "no meaning"),
        ("open('file')", 1, "no function open"),
        ("(" * 100 + "1" + ")" * 100, 41, "operations deep"),
        ("1" + "+1" * 100, 80, "operations deep"),
        ("-" * 100 + "1", 41, "operations deep"),
        ("1" + " " * 2000, 2001, "2000 characters"),
    ],
)
def test_a_fault_is_placed_by_step_and_position(text, position, words):
    document = {"rule": {"steps": {"tac": text}}}
    with pytest.raises(ValidationError) as raised:
        formula(text)
    [(field, message)] = field_faults(raised.value.errors(), document)
    assert field == "rule.steps.tac"
    assert f"step tac, at position {position} " in message
    assert words in message


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"steps": {"x": "1"}}, "must be named tac"),
        ({"steps": {"a b": "1", "tac": "1"}}, "only letters"),
        ({"steps": {"current_tac": "1", "tac": "1"}}, "is taken"),
        ({"steps": {"x": "1", "tac": "x"}, "parameters": {"x": 1}}, "is taken"),
        ({"tac": "1", "parameters": {"gain": 1}}, "No step uses the parameter gain"),
        ({"tac": "1", "indices": {"a": {}}}, "No step reads index"),
        ({"tac": "1", "catch": {"lag": 1}}, "No step reads catch"),
        ({"tac": "1", "brownie": {"natural_mortality": 0.1}}, "No step reads brownie"),
        ({"tac": "1", "descriptions": {"x": "Words"}}, "no step x"),
        ({"tac": "mean(catch(n))", "parameters": {"n": 1.5}}, "whole number"),
        ({"tac": "1", "procedure": {"start_year": 2000}}, "no effect"),
        ({"steps": {f"x{at}": "+".join("1" * 30) for at in range(20)}}, "in all"),
    ],
)
def test_a_setting_acts_or_is_refused(rule, words):
    with pytest.raises(ValidationError, match=words):
        formula(**rule)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("min(1 / 0, 5)", r"step x, at position 7 .* divides by zero"),
        ("max(log(-1), 5)", "no logarithm"),
        ("where(log(0) > 1, 2, 3)", "no logarithm"),
        ("(1 / 0) ** 0", "divides by zero"),
        ("exp(1000) > 0", "too large"),
        ("(0 - 8) ** 0.5", "no real value"),
        ("mean(log(index('s', 5) - 1))", "no logarithm"),
        ("slope(catch(1))", "two years"),
        ("sum(only(catch(), catch() > 99))", "No year is left"),
        ("lookup(0, 1, 3, 1, 2, 1)", "must rise"),
        ("mean(catch(7))", "2014 and 2015 are missing"),
        ("where(0, 1 / 0, fail('Not for this stock'))", "^Not for this stock$"),
    ],
)
def test_no_value_is_never_taken_for_a_number(text, words):
    found = advise(formula("x + 1", steps={"x": text}), SEEN)
    assert np.isnan(found.tac[0])
    with pytest.raises(DataError, match=words):
        raise DataError(found.failure[0])


def test_later_data_and_mismatched_years_are_refused():
    with pytest.raises(DataError, match="only up to 2019"):
        advise(formula("mean(catch(2, to=2020))"), SEEN, year=2020)
    with pytest.raises(DataError, match="end in 2019 with others that end in 2020"):
        advise(formula("mean(catch(2) / catch(2, to=2019))"), SEEN)


def test_a_name_of_the_users_never_stands_for_one_of_ours():
    steps = {
        "catch_2020": "1",
        "catch": "catch(2) * name",
        "mean": "mean(catch) + catch_2020",
        "tac_mean": "2",
        "tac": "mean + mean(catch(2)) * tac_mean + value",
        "later": "tac + 1",
    }
    found = advise(formula(steps=steps, parameters={"name": 2, "value": 3}), SEEN)
    assert found.tac[0] == 31 + 30 + 3
    assert redo(found)["later"] == 65


def test_a_tac_below_zero_is_zero_with_a_warning():
    found = advise(formula("current_tac - 150"))
    assert (found.tac[0], redo(found)["proposed_tac"]) == (0, -50)
    assert "below zero" in found.notes[0]


PIECES = [*"()+-*/^<>=,.\"' e0129", "**", "and", "not", "from=", "x", "tac", "'s'", *FUNCTIONS]


@fuzzed
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_text_is_parsed_or_refused(text):
    try:
        tree = parse(text)
    except FormulaError as error:
        place = error.at
    else:
        place = max(node.span[1] for node in tree.walk())
    assert 0 <= place <= len(text)


def _call(name, *arguments):
    return st.tuples(*arguments).map(lambda parts: f"{name}({', '.join(parts)})")


def _grown(inner):
    operator = st.sampled_from(["+", "-", "*", "/", "**", "<", ">=", "==", "and", "or"])
    return st.one_of(
        st.tuples(inner, operator, inner).map(" ".join),
        inner.map("({})".format),
        inner.map("-{}".format),
        *(_call(name, inner) for name in ("log", "exp", "abs", "sqrt")),
        _call("min", inner, inner),
        _call("where", inner, inner, inner),
    )


ARITHMETIC = st.recursive(st.sampled_from(["0.", "1.", "2.", "0.5", "current_tac"]), _grown)


@fuzzed
@given(ARITHMETIC.filter(lambda text: "and" not in text and "or" not in text))
def test_arithmetic_agrees_with_python(text):
    names = {"log": math.log, "exp": math.exp, "sqrt": math.sqrt, "current_tac": 3.0}
    try:
        found = advise(formula(text), current=3)
        expected = float(eval(text, names | {"where": lambda test, a, b: a if test else b}))
    except (ValueError, ArithmeticError, TypeError):
        return
    proposed = redo(found)["proposed_tac"]
    assert proposed == pytest.approx(expected, rel=1e-9) or not abs(expected) < 1e30


def _with_years(inner):
    summaries = ("mean", "sum", "sd", "slope", "max", "first", "last", "count", "cumsum")
    yearly = inner.map("({}) * catch(4)".format) | st.just("index('s')")
    return st.one_of(
        _grown(inner),
        *(_call(name, yearly) for name in summaries),
        _call("only", yearly, inner),
        _call("lookup", inner, inner, st.just("1"), inner),
    )


@settings(fuzzed, max_examples=150)
@given(st.recursive(st.sampled_from(["2", "0.5", "index('s', 5)"]), _with_years, max_leaves=8))
def test_advice_and_simulation_agree_and_the_working_holds(text):
    rows = [[3, None, 2.5, 0.75, 4], [1, 2, None, 5, None], [None, None, 1, 2, 3], SURVEY]
    steps = {"x": text, "tac": "abs(mean(x + 0 * index('s', 5)))"}
    try:
        procedure = formula(steps=steps, indices={"s": {"series": "s", "allowed_gap": 1}})
    except ValidationError:
        return
    together = advise(procedure, data(CATCH, s=rows), [100] * len(rows))
    for at, row in enumerate(rows):
        alone = advise(procedure, data(CATCH, s=row))
        np.testing.assert_allclose(alone.tac[0], together.tac[at], rtol=1e-9, atol=1e-12)
        assert alone.failure[0] == together.failure[at]
        if not alone.failed[0]:
            redo(alone)
