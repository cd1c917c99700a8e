"""The built-in specs as objects, with optional changes by dotted path, and requests for them."""

from tacline.core.model.operating_model import OperatingModel
from tacline.core.procedures.procedure import Procedure
from tacline.core.specs.paths import with_changes
from tacline.service.presets import presets

MP1 = {"preset": "macquarie-mp1"}
ADVICE = {"kind": "advice", "procedure": MP1, "tac_year": 2018, "current_tac": 450}


def mp1_mse(replicates):
    return {
        "kind": "mse",
        "operating_model": {"preset": "macquarie-example"},
        "procedures": {"MP1": MP1},
        "replicates": replicates,
    }


def model(name="macquarie-example", changes=None):
    return with_changes(OperatingModel.model_validate(presets()[name].spec), changes or {})


def procedure(name="macquarie-mp1", changes=None):
    return with_changes(Procedure.model_validate(presets()[name].spec), changes or {})
