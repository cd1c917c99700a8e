"""Every job kind. A new one is one more member of the union."""

from typing import Annotated, Any, get_args

from pydantic import Field, TypeAdapter

from tacline.service.jobs.advice import AdviceJob
from tacline.service.jobs.age_composition import AgeCompositionJob
from tacline.service.jobs.assess import AssessJob
from tacline.service.jobs.ccamlr import CcamlrJob
from tacline.service.jobs.estimate import EstimateJob
from tacline.service.jobs.mse.job import MseJob
from tacline.service.jobs.optimise import OptimiseJob
from tacline.service.jobs.reference_points import ReferencePointsJob
from tacline.service.jobs.standardise_cpue import StandardiseJob
from tacline.service.jobs.tag_design import TagDesignJob
from tacline.service.jobs.tune import TuneJob
from tacline.service.work.kind import Job, Result

AnyJob = (
    EstimateJob
    | AdviceJob
    | MseJob
    | TuneJob
    | ReferencePointsJob
    | CcamlrJob
    | StandardiseJob
    | AgeCompositionJob
    | TagDesignJob
    | AssessJob
    | OptimiseJob
)

JOBS: TypeAdapter[Job] = TypeAdapter(Annotated[AnyJob, Field(discriminator="kind")])
KINDS: dict[str, type[Job]] = {kind.model_fields["kind"].default: kind for kind in get_args(AnyJob)}


def parse_result(kind: str, document: Any) -> Result:
    return TypeAdapter(KINDS[kind].result_type).validate_python(document)
