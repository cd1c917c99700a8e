"""The models that a decision fitted, and the meta-rule check on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from tacline.core.data.observations import Observations
from tacline.core.estimators.brownie.fit import BrownieFit
from tacline.core.estimators.cpue.fit import CpueFit
from tacline.core.estimators.kin.fit import CloseKinFit
from tacline.core.estimators.production.fit import ProductionFit
from tacline.core.findings.warned import Warned
from tacline.core.procedures.procedure import Decision
from tacline.core.procedures.signals.assessment import StockFit
from tacline.core.review.checks import Check, not_checked, verdict
from tacline.core.review.meta_rules import Tested
from tacline.core.review.question import Question
from tacline.service.ingest.schema.rows import Tables
from tacline.service.results.cpue_index import CpueIndex, cpue_index
from tacline.service.results.genetic_estimates import CloseKinEstimate, close_kin_estimate
from tacline.service.results.genetic_outliers import gene_tag_outliers
from tacline.service.results.outliers import outlier_warnings, placed
from tacline.service.results.production_estimate import ProductionEstimate, production_estimate
from tacline.service.results.refitted import RefittedEstimate, refitted_estimate
from tacline.service.results.tag_estimate import TagEstimate, tag_estimate


@dataclass
class Fits:
    tags: TagEstimate | None = None
    cpue: CpueIndex | None = None
    close_kin: CloseKinEstimate | None = None
    production: ProductionEstimate | None = None
    assessment: RefittedEstimate | None = None

    @classmethod
    def of(cls, decision: Decision | None, tables: Tables | None = None) -> Self:
        """With `tables`, outlying tag and kin records get their rows."""
        found = cls()
        for fit in decision.sound_fits if decision else ():
            match fit:
                case BrownieFit():
                    found.tags = tag_estimate(fit, tables)
                case ProductionFit():
                    found.production = production_estimate(fit, tables)
                case CpueFit():
                    found.cpue = cpue_index(fit)
                case CloseKinFit():
                    found.close_kin = close_kin_estimate(fit, tables)
                case StockFit():
                    found.assessment = refitted_estimate(fit)
        return found

    def warnings(self) -> list[Warned]:
        return [warning for fit in vars(self).values() if fit for warning in fit.warnings]

    def reviewed(
        self, question: Question, failure: str | None, mse: Tested | None, faults: Sequence[str]
    ) -> Check:
        """`faults` are those of data that the rule reads without a fit."""
        if failure:
            return verdict("fit", True, failure)
        faults, found = list(faults), []
        if not any(vars(self).values()):
            if faults:
                return verdict("fit", True, " ".join(faults))
            return not_checked("fit", "The procedure fits no model.")
        named = (each.table for fit in vars(self).values() if fit for each in fit.outliers)
        faults += [f"A warning names outlying records of {table}." for table in sorted(set(named))]
        faults += self.assessment.faults if self.assessment else []
        if tags := self.tags:
            faults += [f"The {name} is on its bound." for name in tags.on_bound if name != "sigma"]
            # Sigma's lower bound only says that the rate is steady.
            faults += ["Sigma is on its upper bound."] * (
                "sigma" in tags.on_bound and tags.sigma > 1
            )
            if tags.dispersion:
                found.append((tags.dispersion, _expected_dispersion(tags, mse)))
        if self.close_kin and self.close_kin.dispersion:
            found.append((self.close_kin.dispersion, 1))
        if self.cpue and self.cpue.confounded_years:
            faults.append("The CPUE of some years is confounded with another factor.")
        poor = any(seen > question.review.dispersion_ratio * usual for seen, usual in found)
        words = (f"The dispersion is {seen:.2f}; {usual:g} is expected." for seen, usual in found)
        return verdict(
            "fit", poor or bool(faults), " ".join(["The fit converged.", *words, *faults])
        )


def gene_tag_faults(question: Question, seen: Observations, tables: Tables) -> list[Warned]:
    """A rule reads gene tags without a fit, so their outliers are named here."""
    if "gene_tags" not in question.procedure.rule.sources():
        return []
    if (data := seen.up_to(question.last_data_year).gene_tags) is None:
        return []
    return outlier_warnings(placed(gene_tag_outliers(data), tables))


def _expected_dispersion(estimate: TagEstimate, mse: Tested | None) -> float:
    """A procedure that was tested on noisier tags than it assumes is known to cope with them."""
    assumed, tested = estimate.estimator.overdispersion, mse and mse.model.sampling.tags
    return max(assumed, tested.overdispersion) if tested else assumed
