"""The `standardise_cpue` job: an abundance index from raw sets."""

from typing import Literal

from tacline.core.estimators.cpue.fit import standardise
from tacline.core.estimators.cpue.sets import Sets, select
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.moves import moved
from tacline.service.errors import at_field
from tacline.service.results.cpue_index import CpueIndex, cpue_index
from tacline.service.work.inputs import Inputs, Outputs
from tacline.service.work.kind import DatasetJob, Payload

__getattr__ = moved(__name__)


class StandardiseJob(DatasetJob, Standardisation):
    """Standardise the CPUE of a `sets` table."""

    result_type = CpueIndex
    kind: Literal["standardise_cpue"] = "standardise_cpue"

    def check(self, inputs: Inputs) -> None:
        inputs.dataset(self.dataset, ["sets"])
        with at_field("dataset"):
            select(self, self._sets(inputs))

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> CpueIndex:
        return cpue_index(standardise(self, self._sets(inputs)))

    def _sets(self, inputs: Inputs) -> Sets:
        sets = inputs.record(self.dataset).sets
        assert sets
        return sets
