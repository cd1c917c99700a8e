"""What the jobs that hold procedures against objectives share."""

from collections.abc import Iterable, Sequence

from tacline.core.evaluation.choosing.goals import Aims, Goal
from tacline.core.evaluation.choosing.measures import Measure
from tacline.core.evaluation.statistics import StatisticsSpec
from tacline.core.findings.warned import Warned
from tacline.core.model.doubts import scenario_notes
from tacline.core.specs.base import DataError
from tacline.service.errors import at_field
from tacline.service.work.inputs import Inputs
from tacline.service.work.simulation import ScenarioJob
from tacline.service.work.testing import Judged, Judging, TestingJob


class AimingJob(ScenarioJob, TestingJob, Aims):
    statistics: StatisticsSpec = StatisticsSpec()
    """The limit and the target, and any years and periods to report on."""

    def check_goals(self, goals: Sequence[Goal], field: str, decided: Iterable[range]) -> None:
        """`decided` holds each procedure's years of decision."""
        model, scenarios, decided = self.operating_model, [*self.models()], set(decided)
        with at_field("statistics"):
            self.statistics.check(model)
        with at_field("reference_set"):
            self.weights(scenarios)
        for years in decided:
            with at_field("minimise" if self.minimise else "maximise"):
                self.aim.check(model, years)
            for at, goal in enumerate(goals):
                with at_field(f"{field}.{at}"):
                    goal.measure.check(model, years)
                    if goal.scenario not in (None, *scenarios):
                        have = ", ".join(scenarios)
                        raise DataError(
                            f"There is no scenario {goal.scenario!r}. The job has {have}."
                        )
                    if goal.measure.unit == "year" and goal.bound not in model.years:
                        raise DataError(
                            f"The model runs from {model.years[0]} to {model.final_year}."
                        )

    def measures(self, goals: Sequence[Goal], others: Iterable[str]) -> list[Measure]:
        names = (self.aim.text, *(goal.statistic for goal in goals), *others)
        return [*map(Measure.of, dict.fromkeys(names))]

    def words(self, measures: Iterable[Measure]) -> dict[str, str]:
        return {m.text: m.words(self.operating_model, self.statistics) for m in measures}

    def judged(self, judging: Judging, goals: Sequence[Goal]) -> Judged:
        scenarios = [*self.models()]
        places = [place for goal in goals for place in goal.places(scenarios)]
        return judging.verdict(self.candidates, self.weights(scenarios), places)

    def scenario_warnings(self, inputs: Inputs, known: Sequence[Warned]) -> list[Warned]:
        """What the scenarios add to those `known` of the model."""
        record = self.common_record(inputs)[0]
        return [
            note.after(f"{scenario}: ")
            for scenario, changed in list(self.models().items())[1:]
            for note in scenario_notes(self.operating_model, changed, record)
            if note not in known
        ]
