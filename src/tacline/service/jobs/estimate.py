"""The `estimate` job: fit an estimator to a dataset."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Tag

from tacline.core.estimators.brownie.fit import fit_brownie
from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.estimators.gene_tags import GeneTagAbundance
from tacline.core.estimators.kin.fit import fit_close_kin
from tacline.core.estimators.kin.index import KIN_TABLES, KinIndex
from tacline.core.estimators.kin.spec import CloseKinEstimator
from tacline.core.estimators.production.data import history
from tacline.core.estimators.production.fit import fit_production
from tacline.core.estimators.production.spec import Production
from tacline.core.findings import on_estimates
from tacline.service.errors import at_field, invalid
from tacline.service.results import genetic_estimates as genetic
from tacline.service.results.production_estimate import ProductionEstimate, production_estimate
from tacline.service.results.tag_estimate import TagEstimate, check_reporting, tag_estimate
from tacline.service.work.document import Report
from tacline.service.work.examples import BROWNIE, dataset_id, example
from tacline.service.work.inputs import Inputs, Outputs
from tacline.service.work.kind import DatasetJob, Payload, Result


def _type(given: Any) -> str:
    return str(
        given.get("type", "brownie") if isinstance(given, dict) else getattr(given, "type", "")
    )


Estimator = Annotated[
    Annotated[Brownie, Tag("brownie")]
    | Annotated[GeneTagAbundance, Tag("gene_tag")]
    | Annotated[KinIndex, Tag("kin_index")]
    | Annotated[CloseKinEstimator, Tag("close_kin")]
    | Annotated[Production, Tag("production")],
    Discriminator(
        _type,
        custom_error_type="unknown_estimator",
        custom_error_message="Its type must be brownie, gene_tag, kin_index, close_kin or production",
    ),
]


class EstimateJob(DatasetJob):
    """Fit an estimator to a dataset."""

    result_type = (
        TagEstimate
        | genetic.GeneTagEstimate
        | genetic.KinIndices
        | genetic.CloseKinEstimate
        | ProductionEstimate
    )
    examples = {
        "estimate": example(
            "Harvest rates from tags", dataset=dataset_id("tags"), estimator=BROWNIE
        ),
        **{
            name: example(summary, dataset=dataset_id("genetics"), estimator={"type": name})
            for name, summary in {
                "gene_tag": "Abundance from gene tags",
                "kin_index": "Empirical kin indices",
                "close_kin": "Adults from kin pairs",
            }.items()
        },
    }

    kind: Literal["estimate"] = "estimate"
    estimator: Estimator
    """The estimator and its settings. Without a `type`, it is a Brownie estimator."""

    def check(self, inputs: Inputs) -> None:
        match self.estimator:
            case Brownie():
                inputs.dataset(self.dataset, ("releases", "recaptures"))
                check_reporting(self.estimator, self.dataset, inputs, "estimator")
            case GeneTagAbundance():
                inputs.dataset(self.dataset, ["gene_tags"])
            case Production():
                inputs.dataset(self.dataset, ["catch"])
                with at_field("dataset"):
                    history(self.estimator, inputs.observations(self.dataset))
            case _ if not inputs.dataset(self.dataset).tables.keys() & KIN_TABLES:
                raise invalid(
                    f"The dataset lacks both {' and '.join(KIN_TABLES)}.", field="dataset"
                )

    @classmethod
    def report(cls, result: Result, job_id: str, inputs: Inputs) -> Report:
        from tacline.service.reports import genetics, production, tags

        reports: dict[type[Result], Any] = {
            TagEstimate: tags.estimate_report,
            ProductionEstimate: production.production_report,
            genetic.GeneTagEstimate: genetics.gene_tag_report,
            genetic.KinIndices: genetics.kin_index_report,
            genetic.CloseKinEstimate: genetics.close_kin_report,
        }

        return reports[type(result)](result)

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> Result:
        tables = inputs.tables(self.dataset)
        seen = inputs.observations(self.dataset)
        match self.estimator:
            case GeneTagAbundance():
                assert seen.gene_tags is not None
                return genetic.gene_tag_estimate(self.estimator, seen.gene_tags, tables)
            case KinIndex():
                return genetic.kin_indices(self.estimator, seen)
            case Production():
                return production_estimate(fit_production(self.estimator, seen), tables)
            case CloseKinEstimator():
                adults = genetic.close_kin_estimate(fit_close_kin(self.estimator, seen), tables)
                return adults.warn(*genetic.prior_cautions(adults))
        result = tag_estimate(fit_brownie(self.estimator, seen), tables)
        if inputs.dataset(self.dataset).tables["releases"]["last_year"] > result.years[-1]:
            result.warn(
                on_estimates.NOT_USED(
                    f"Releases after {result.years[-1]}, the last recapture year, are not used."
                )
            )
        return result
