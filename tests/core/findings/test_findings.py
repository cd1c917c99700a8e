"""A warning keeps its weight wherever it goes, and there is no other way to warn."""

import ast
import copy
import pickle

from tacline.core.findings import on_tests
from tacline.core.findings.output import Warns
from tacline.core.findings.warned import NOT_WEIGHED, folded, is_shown
from tacline.service.queue.kinds import KINDS
from tests.support.files import ROOT
from tools.reference.findings import codes

NOTE, SERIOUS = on_tests.AT_A_BOUND("A note."), on_tests.COLLAPSE("It fell.")
UNUSABLE = on_tests.NOT_A_CANDIDATE("It failed.").but(procedure="A")
SOURCE = [file.read_text() for file in (ROOT / "src").rglob("*.py")]


def test_findings_come_gravest_first_once_each_and_survive_storage():
    found = Warns().warn(NOTE, SERIOUS, NOTE).warn(UNUSABLE)
    assert found.warnings == ["It failed.", "It fell.", "A note."]
    assert [each.level for each in found.findings] == ["unusable", "serious", "note"]
    stored = Warns.model_validate_json(found.model_dump_json())
    for again in (stored, copy.deepcopy(found), pickle.loads(pickle.dumps(found))):
        assert [each.stored() for each in again.warnings] == found.model_dump()["findings"]
        assert again.warnings[0].procedure == "A"


def test_warnings_that_were_stored_with_no_weight_stay_as_they_were_and_are_shown():
    found = Warns.model_validate({"warnings": ["b", "a", "b"]})
    assert [each.message for each in found.findings] == found.warnings == ["b", "a", "b"]
    assert {each.code for each in found.findings} == {NOT_WEIGHED.name}
    assert all(map(is_shown, found.warnings))
    assert not is_shown(NOTE)


def test_a_fault_folds_over_its_places_and_figures_but_not_with_another():
    said = [
        on_tests.COLLAPSE("A, base: In 3 of 1,000 replicates it fell."),
        on_tests.COLLAPSE("A, base: In 3 of 1,000 replicates it rose."),
        on_tests.COLLAPSE("B, poor years: In 41 of 1,000 replicates it fell."),
    ]
    assert folded([NOTE, *said]) == [[said[0], said[2]], [said[1]], [NOTE]]


def test_every_code_has_its_own_name_says_what_to_do_and_is_used():
    every = [code for own in codes().values() for code in own]
    assert len({code.name for code in every}) == len(every)
    assert [code.name for code in every if not (code.meaning and code.action)] == []
    defined = [
        node.targets[0].id
        for file in (ROOT / "src/tacline/core/findings").glob("on_*.py")
        for node in ast.parse(file.read_text()).body
        if isinstance(node, ast.Assign) and not node.targets[0].id.startswith("_")
    ]
    assert [name for name in defined if not any(f".{name}" in text for text in SOURCE)] == []


def test_no_result_is_given_its_warnings_where_the_type_checker_cannot_see_them():
    def family(kind):
        return {kind.__name__}.union(*map(family, kind.__subclasses__()))

    assert KINDS  # so that every result is imported
    # A preview's are typed already, in `Checked`.
    results = family(Warns) - {"Preview"}
    given = [
        ast.unparse(node.func)
        for text in SOURCE
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call) and any(each.arg == "warnings" for each in node.keywords)
    ]
    assert results & {name.rpartition(".")[2] for name in given} == set()
