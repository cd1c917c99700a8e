"""The report of a tagging design."""

from typing import Any

from tacline.service.reports import charts
from tacline.service.results.tag_design import DesignResult, TagDesign
from tacline.service.work.document import Chart, Report, Row, Section, Table

_MOST_DRAWN = 9
_SCENARIOS_ON_A_PAGE = 40


def design_report(found: TagDesign) -> Report:
    cvs = {(each.design, each.scenario): _cvs(each) for each in found.results}
    designs, scenarios = (list(dict.fromkeys(names)) for names in zip(*cvs, strict=True))
    quantities = list(dict.fromkeys(name for each in cvs.values() for name in each))

    def over_scenarios(design: str, quantity: str) -> list[Any]:
        return [cvs[design, scenario].get(quantity) for scenario in scenarios]

    def chart(some: list[str]) -> Chart:
        panels = [
            (name, charts.dots(some, {d: [cvs[d, s].get(name) for s in some] for d in designs}))
            for name in quantities[:_MOST_DRAWN]
        ]
        return Chart("The expected CV in each scenario.", panels, True, 0.5 + 0.15 * len(some))

    ranges: list[Row] = [
        {"quantity": quantity, "design": design, "lowest_cv": min(known), "highest_cv": max(known)}
        for quantity in quantities
        for design in designs
        if (known := [cv for cv in over_scenarios(design, quantity) if cv is not None])
    ]
    rows: list[Row] = [
        {"design": design, "scenario": scenario, "quantity": quantity, "cv": cv}
        for (design, scenario), each in cvs.items()
        for quantity, cv in each.items()
    ]
    starts = range(0, len(scenarios), _SCENARIOS_ON_A_PAGE)
    drawn = [chart(scenarios[at : at + _SCENARIOS_ON_A_PAGE]) for at in starts]
    parts: list[Chart | Table] = [Table("ranges", ranges), *drawn, Table("cvs", rows, shown=False)]
    headline = {"Designs": str(len(designs)), "Scenarios": str(len(scenarios))}
    return Report("Tagging design", headline, [Section("Expected precision", parts)])


def _cvs(found: DesignResult) -> dict[str, float | None]:
    return {
        "Spawning biomass": found.spawning_biomass_cv,
        **{f"Movement, {each.name}": each.cv for each in found.movement},
        **{f"Selectivity, {each.name}": each.cv for each in found.selectivity},
    }
