"""The `age_composition` job: proportions at age in the catch, year by year."""

from collections import Counter
from contextlib import suppress
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.estimators.ages.key import age_length_key
from tacline.core.estimators.ages.mixture import LengthAtAge, Mixture, fit_mixture
from tacline.core.estimators.ages.sample import AgeSample, Bins
from tacline.core.findings import on_estimates
from tacline.core.findings.warned import Warned
from tacline.core.specs.base import DataError, Label, require_distinct
from tacline.service.errors import invalid
from tacline.service.ingest.arrays.age_samples import age_sample, by_year
from tacline.service.ingest.schema.rows import Rows, Tables, cage_of
from tacline.service.results.age_composition import AgeComposition, LengthBin, YearAges
from tacline.service.results.age_outliers import age_outliers, without
from tacline.service.results.outliers import MOST_LISTED, outlier_warnings
from tacline.service.work.document import Report
from tacline.service.work.examples import dataset_id, example
from tacline.service.work.inputs import Inputs, Outputs
from tacline.service.work.kind import DatasetJob, Payload

_ABSENT = 1e-6
_NOTABLE = 0.01


class AgeCompositionJob(DatasetJob, Bins):
    """Estimate the age composition from `length_frequency` and `age_length`."""

    result_type = AgeComposition
    examples = {
        "age_composition": example(
            "Proportions at age",
            dataset=dataset_id("ages"),
            method="unknown_growth",
        )
    }

    kind: Literal["age_composition"] = "age_composition"
    method: Literal["key", "known_growth", "unknown_growth"] = "key"
    """An age-length `key`, or a mixture of normal lengths at age whose growth is known or is
    estimated."""
    growth: Annotated[list[LengthAtAge], Field(max_length=151)] = []
    """The length at each age, for the method `known_growth` only."""
    aged_by_length: bool = False
    """For the growth methods: the aged fish were picked by length, or are among those measured."""
    region: Label | None = None
    """The only region to use. By default, regions are pooled as they were sampled."""
    sex: Label | None = None
    """The only sex to use. By default, sexes are pooled as they were sampled."""

    @model_validator(mode="after")
    def _growth_if_known(self) -> Self:
        require_distinct("age", (str(each.age) for each in self.growth))
        if bool(self.growth) != (self.method == "known_growth"):
            raise ValueError("growth goes with the method known_growth, and with no other")
        return self

    def check(self, inputs: Inputs) -> None:
        inputs.dataset(self.dataset, ["length_frequency", *["age_length"] * (not self.growth)])
        lengths = inputs.tables(self.dataset)["length_frequency"]
        if any("raised" in row for row in lengths):
            raise invalid("Its errors need the fish measured, not raised numbers.", field="dataset")
        if not self._chosen(lengths):
            raise invalid(
                "No length is of that region and sex.", field="region" if self.region else "sex"
            )

    @classmethod
    def report(cls, result: AgeComposition, job_id: str, inputs: Inputs) -> Report:
        from tacline.service.reports.ages import age_report

        return age_report(result)

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> AgeComposition:
        return self.of(inputs.tables(self.dataset))

    def of(self, tables: Tables) -> AgeComposition:
        outliers = age_outliers(tables, self.region, self.sex)
        found, warnings = self._yearly(tables)
        if not found:
            raise DataError(" ".join([warnings[-1], *outlier_warnings(outliers)]))
        if outliers:
            sound, _ = self._yearly(without(tables, outliers))
            effect = _effect(found, sound, "them" if outliers[1:] else "it")
            warnings = [*outlier_warnings(outliers, effect), *warnings]
        return AgeComposition(
            **dict(found[-1]),
            method=self.method,
            by_year=found,
            outliers=outliers[:MOST_LISTED],
        ).warn(*warnings)

    def _yearly(self, tables: Tables) -> tuple[list[YearAges], list[Warned]]:
        lengths, ages = (
            self._chosen(tables.get(n, [])) for n in ("length_frequency", "age_length")
        )
        aged, found, warnings = by_year(ages), [], []
        if len({row["region"] for row in lengths}) > 1:
            warnings.append(
                on_estimates.AGES_POOLED(
                    "Regions are pooled by their samples, not by their catches."
                )
            )
        for year, rows in by_year(lengths).items():
            own, notes = aged.get(year, aged.get(None, []) if year else ages), list[Warned]()
            if own and year not in aged:
                notes.append(
                    on_estimates.AGES_POOLED(
                        "The aged fish are not of this year alone, which hides strong cohorts."
                    )
                )
            try:
                found.append(self._estimate(year, age_sample(rows, own, self), notes))
            except DataError as error:
                notes = [on_estimates.NO_AGES(f"There is no estimate. {error}")]
            warnings += [note.after(f"{year}: ") if year else note for note in notes]
        return found, warnings

    def _chosen(self, rows: Rows) -> Rows:
        """A cage's count goes down to the chosen sex's share of its measured fish."""
        kept = [
            r for r in rows if self.region in (None, r["region"]) and self.sex in (None, r["sex"])
        ]
        part, whole = (_measured_by_cage(each) for each in (kept, rows))
        return [
            r | {"cage_count": r["cage_count"] * part[cage_of(r)] / (whole[cage_of(r)] or 1)}
            if "cage" in r
            else r
            for r in kept
        ]

    def _estimate(self, year: int | None, sample: AgeSample, notes: list[Warned]) -> YearAges:
        if not sample.measured.any() or not (self.growth or sample.aged.any()):
            raise DataError(f"No fish was {'aged' if sample.measured.any() else 'measured'}.")
        fit = None if self.method == "key" else self._mixture(sample, notes)
        found = fit.composition if fit else age_length_key(sample)
        unaged = (sample.measured > 0) & ~sample.aged.any(1)
        share = sample.measured[unaged].sum() / sample.measured.sum()
        if unaged.any() and not fit:
            notes.append(
                on_estimates.NOT_USED(
                    f"{unaged.sum()} length bins, with {share:.1%} of the measured fish, have no aged "
                    "fish and are left out. A wider bin_cm may take them in."
                ).serious_if(share > 0.1)
            )
        unused = sample.aged[sample.measured == 0].sum()
        if not fit and unused > 0.05 * sample.aged.sum():
            notes.append(
                on_estimates.NOT_USED(
                    f"{unused:.0f} of {sample.aged.sum():.0f} aged fish are in length bins with no measured "
                    "fish, and are not used. If the tables differ in precision, set bin_cm."
                ).serious_if(unused > sample.aged.sum() / 10)
            )
        errors = np.sqrt(np.maximum(np.diag(found.covariance), 0))
        growth = zip(found.ages.tolist(), fit.mean_cm, fit.sd_cm, strict=True) if fit else ()
        return YearAges(
            year=year,
            ages=found.ages.tolist(),
            proportion=found.proportion.tolist(),
            se=errors.tolist(),
            cv=[
                se / p if p > _ABSENT else None
                for se, p in zip(errors, found.proportion, strict=True)
            ],
            mean_age=found.mean_age,
            mean_age_se=np.sqrt(np.maximum(found.ages @ found.covariance @ found.ages, 0)),
            growth=[LengthAtAge(age=age, mean_cm=mean, sd_cm=sd) for age, mean, sd in growth],
            effective_sample_size=sample.measured.sum(),
            unaged_lengths_cm=sample.edges[unaged].mean(1).round(9).tolist(),
            unaged_share=share,
            lengths=[
                LengthBin(
                    lower_cm=lower,
                    upper_cm=upper,
                    measured=sample.measured[at],
                    aged=sample.aged[at].sum(),
                    expected=fit.expected[at] if fit else None,
                )
                for at, (lower, upper) in enumerate(sample.edges)
            ],
        )

    def _mixture(self, sample: AgeSample, notes: list[Warned]) -> Mixture:
        fit = fit_mixture(sample, self.growth, self.aged_by_length)
        if fit.on_bound.any():
            ages = ", ".join(map(str, fit.composition.ages[fit.on_bound]))
            notes.append(
                on_estimates.ON_A_BOUND(
                    f"Growth is on a bound at ages {ages}, so their CVs may be too low."
                ).but(level="note")
            )
        total = sample.measured.sum()
        misplaced = np.maximum(sample.measured - fit.expected, 0).sum() / total
        if misplaced > 0.1 + np.sqrt(len(sample.measured) / total) / 2:  # beyond sampling noise
            notes.append(
                on_estimates.GROWTH_MISFIT(
                    f"The growth fits poorly: {misplaced:.0%} of the measured fish are at lengths where it "
                    "does not expect them."
                )
            )
        if not self.aged_by_length:
            with suppress(DataError):
                other = fit_mixture(sample, self.growth, by_length=True).composition
                if (gap := np.abs(other.proportion - fit.composition.proportion).max()) > _NOTABLE:
                    notes.append(
                        on_estimates.AGED_AT_RANDOM(
                            "The aged fish are taken as a random sample of the catch. If they were picked "
                            f"by length, set aged_by_length, which moves a proportion by {gap:.3f}."
                        ).serious_if(gap > 0.05)
                    )
        return fit


def _effect(found: list[YearAges], sound: list[YearAges], them: str) -> str:
    means = {each.year: each.mean_age for each in sound}
    if lost := [str(each.year or "these data") for each in found if each.year not in means]:
        return f"Without {them} there is no estimate for {', '.join(lost)}."
    most = max(found, key=lambda each: abs(each.mean_age - means[each.year]))
    when = f" most in {most.year}:" if found[1:] else ""
    return f"Without {them}, the mean age moves{when} from {most.mean_age:.2f} to {means[most.year]:.2f}."


def _measured_by_cage(rows: Rows) -> Counter[object]:
    totals = Counter[object]()
    for row in rows:
        if "cage" in row:
            totals[cage_of(row)] += row["measured"]
    return totals
