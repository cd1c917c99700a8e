"""The `standardise_cpue` job: an abundance index from raw sets."""

from typing import Literal

from tacline.core.estimators.cpue.fit import standardise
from tacline.core.estimators.cpue.sets import Sets, select
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.service.errors import at_field
from tacline.service.results.cpue_index import CpueIndex, cpue_index
from tacline.service.work.document import Report
from tacline.service.work.examples import dataset_id, example
from tacline.service.work.inputs import Inputs, Outputs
from tacline.service.work.kind import DatasetJob, Payload


class StandardiseJob(DatasetJob, Standardisation):
    """Standardise the CPUE of a `sets` table."""

    result_type = CpueIndex
    title = "Standardise CPUE"
    examples = {
        "standardise_cpue": example(
            "An index from raw sets",
            dataset=dataset_id("sets"),
            fixed=["year", "area"],
            random=["year:area"],
        )
    }

    kind: Literal["standardise_cpue"] = "standardise_cpue"

    def check(self, inputs: Inputs) -> None:
        inputs.dataset(self.dataset, ["sets"])
        with at_field("dataset"):
            select(self, self._sets(inputs))

    @classmethod
    def report(cls, result: CpueIndex, job_id: str, inputs: Inputs) -> Report:
        from tacline.service.reports.cpue import cpue_report

        return cpue_report(result)

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> CpueIndex:
        return cpue_index(standardise(self, self._sets(inputs)))

    def _sets(self, inputs: Inputs) -> Sets:
        sets = inputs.record(self.dataset).sets
        assert sets
        return sets
