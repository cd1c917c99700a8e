"""The `estimate` job: fit an estimator to a dataset."""

from typing import Literal

from tacline.core.estimators.brownie.fit import fit_brownie
from tacline.core.estimators.brownie.spec import Brownie
from tacline.service.jobs.inputs import Inputs, Outputs
from tacline.service.jobs.kind import DatasetJob, Payload
from tacline.service.jobs.tag_estimate import TagEstimate, check_reporting, tag_estimate


class EstimateJob(DatasetJob):
    """Fit an estimator to a dataset."""

    result_type = TagEstimate

    kind: Literal["estimate"] = "estimate"
    estimator: Brownie

    def check(self, inputs: Inputs) -> None:
        inputs.dataset(self.dataset, ("releases", "recaptures"))
        check_reporting(self.estimator, self.dataset, inputs, "estimator")

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> TagEstimate:
        result = tag_estimate(fit_brownie(self.estimator, inputs.observations(self.dataset)))
        if inputs.dataset(self.dataset).tables["releases"]["last_year"] > result.years[-1]:
            result.warnings.append(
                f"Releases after {result.years[-1]}, the last recapture year, are not used."
            )
        return result
