"""The `standardise_cpue` job: an abundance index from raw sets."""

from typing import Literal

from tacline.core.estimators.cpue.fit import standardise
from tacline.core.estimators.cpue.sets import select
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.moves import moved
from tacline.service.errors import at_field
from tacline.service.ingest.observations import to_sets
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
            select(self, to_sets(inputs.tables(self.dataset)["sets"]))

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> CpueIndex:
        return cpue_index(standardise(self, to_sets(inputs.tables(self.dataset)["sets"])))
