"""The built-in specs as objects, with optional changes by dotted path."""

from tacline.core.model.operating_model import OperatingModel
from tacline.core.paths import with_changes
from tacline.core.procedures.procedure import Procedure
from tacline.service.presets import presets


def model(name="macquarie-example", changes=None):
    return with_changes(OperatingModel.model_validate(presets()[name].spec), changes or {})


def procedure(name="macquarie-mp1", changes=None):
    return with_changes(Procedure.model_validate(presets()[name].spec), changes or {})
