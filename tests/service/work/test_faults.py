import pytest

from tacline.service.errors import InvalidError
from tacline.service.queue.kinds import JOBS
from tacline.service.work.references import validate

ESTIMATE = {"kind": "estimate", "dataset": "x", "estimator": {"natural_mortality": 0.1}}
ADVICE = {"kind": "advice", "dataset": "x", "tac_year": 2020, "current_tac": 1}


def estimator(**fields):
    return ESTIMATE | {"estimator": ESTIMATE["estimator"] | fields}


@pytest.mark.parametrize(
    ("request_", "field", "words"),
    [
        ({}, None, "It needs a `kind`: advice, age_composition, assess,"),
        (
            {"kind": "advise"},
            None,
            "There is no kind 'advise'. Did you mean 'advice'? Use estimate",
        ),
        ([], None, "It must be an object with named fields, not a list."),
        (ADVICE, "procedure", "It is required."),
        (ADVICE | {"procedure": "mp1"}, "procedure", "an object with named fields, not 'mp1'."),
        (ADVICE | {"procedure": {"rule": {}}}, "procedure.rule", "It needs a `type`: assessment"),
        (ADVICE | {"procedure": {"rule": {"type": "formla"}}}, "procedure.rule", "'formula'?"),
        (ADVICE | {"procedure": {"preset": "a", "sett": {}}}, "procedure.sett", "mean 'set'?"),
        (ESTIMATE | {"nme": "a"}, "nme", "There is no such field. Did you mean 'name'?"),
        (estimator(sheding_rate=0), "estimator.sheding_rate", "Did you mean 'shedding_rate'?"),
        (estimator(spatial="yes"), "estimator.spatial", "It must be true or false, not 'yes'."),
        (estimator(tag_survival=90), "estimator.tag_survival", "less than or equal to 1, not 90."),
        (estimator(shedding_rate="FILL IN"), "estimator.shedding_rate", "still to be filled in"),
        (ESTIMATE | {"name": " a"}, "name", "one line of text, with no space at either end"),
        ({"kind": "standardise_cpue", "dataset": "x", "random": ["yr"]}, "random.0", "by colons"),
    ],
)
def test_a_fault_is_told_in_plain_words_at_its_field(request_, field, words):
    with pytest.raises(InvalidError) as raised:
        validate(JOBS, request_)
    [fault] = raised.value.faults
    assert fault.field == field
    assert words in fault.message
