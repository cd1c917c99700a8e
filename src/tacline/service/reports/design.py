"""The report of a tagging design."""

from typing import Any

from tacline.service.jobs.tag_design import DesignResult, TagDesign
from tacline.service.reports import charts
from tacline.service.reports.document import Chart, Panel, Report, Row, Section, Table

_MOST_DRAWN = 9


def design_report(found: TagDesign) -> Report:
    cvs = {(each.design, each.scenario): _cvs(each) for each in found.results}
    designs, scenarios = (list(dict.fromkeys(names)) for names in zip(*cvs, strict=True))
    quantities = list(dict.fromkeys(name for each in cvs.values() for name in each))

    def over_scenarios(design: str, quantity: str) -> list[Any]:
        return [cvs[design, scenario].get(quantity) for scenario in scenarios]

    def panel(quantity: str) -> Panel:
        return charts.dots(
            scenarios, {design: over_scenarios(design, quantity) for design in designs}
        )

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
    panels = [(quantity, panel(quantity)) for quantity in quantities[:_MOST_DRAWN]]
    chart = Chart("The expected CV in each scenario.", panels, True, 0.17 * len(scenarios))
    parts: list[Chart | Table] = [Table("ranges", ranges), chart, Table("cvs", rows, shown=False)]
    headline = {"Designs": str(len(designs)), "Scenarios": str(len(scenarios))}
    return Report("Tagging design", headline, [Section("Expected precision", parts)])


def _cvs(found: DesignResult) -> dict[str, float | None]:
    return {
        "Spawning biomass": found.spawning_biomass_cv,
        **{f"Movement, {each.name}": each.cv for each in found.movement},
        **{f"Selectivity, {each.name}": each.cv for each in found.selectivity},
    }
