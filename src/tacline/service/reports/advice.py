"""The report of an advice."""

from tacline.core.review.change import Change, Retrospective
from tacline.core.review.checks import Check, MetaRules
from tacline.service.jobs.advice import Advice
from tacline.service.reports import charts
from tacline.service.reports.assessment import assessment_report
from tacline.service.reports.cpue import cpue_sections
from tacline.service.reports.document import Chart, Report, Row, Section, Table
from tacline.service.reports.genetics import close_kin_sections
from tacline.service.reports.production import production_sections
from tacline.service.reports.tags import tag_sections

_MEANING = {
    "ok": "No check was flagged.",
    "review": "Some checks were flagged, for the working group to look at.",
    "exceptional": "There is evidence of exceptional circumstances. If the group finds a risk to the "
    "stock, this TAC is an upper bound; if a risk to the fishery, a lower one.",
}
_CAUSES = {
    "new_data": "New years of data",
    "revised_data": "Revisions to old data",
    "adopted_tac": "Starting from the TAC in force, not the one advised",
    "procedure": "A changed procedure",
}
_URGENCY = ["exceptional", "review", "ok", "not_checked"]


def advice_report(advice: Advice) -> Report:
    years = f"{advice.tac_year}" + f" to {advice.last_tac_year}" * (
        advice.last_tac_year > advice.tac_year
    )
    change = "carried forward" if advice.carried_forward else f"{advice.multiplier - 1:+.1%}"
    if advice.tac and not advice.current_tac:
        change = "reopened"
    steps: list[Row] = [
        {"step": step.description, "working": step.working, "value": step.value}
        for step in advice.steps
    ]
    terms = [term.model_dump() for term in advice.terms]
    basis = f"The TAC before was {advice.current_tac:,.1f} t. Data up to {advice.last_data_year} were used."
    if advice.limited_by:
        basis += f" The limit {advice.limited_by} changed what the rule proposed."
    sections = [
        Section("How the TAC was reached", [basis, Table("terms", terms), Table("steps", steps)]),
        *([_change(advice.change)] if advice.change else []),
        *_meta_rules(advice.meta_rules),
        *(tag_sections(advice.estimate) if advice.estimate else []),
        *(cpue_sections(advice.cpue) if advice.cpue else []),
        *(production_sections(advice.production) if advice.production else []),
        *(close_kin_sections(advice.close_kin) if advice.close_kin else []),
        *(assessment_report(advice.assessment).sections if advice.assessment else []),
        *([_retrospective(advice.retrospective)] if advice.retrospective else []),
    ]
    headline = {
        f"TAC for {years}": f"{advice.tac:,.1f} t",
        "Change": change,
        "Meta-rules": advice.meta_rules.status,
    }
    return Report(f"Catch advice for {advice.tac_year}", headline, sections)


def _change(change: Change) -> Section:
    rows: list[Row] = [
        {"cause": _CAUSES[name], "tonnes": size} for name, size in change.causes or ()
    ]
    moved = (
        f"The advice for {change.previous_tac_year} was {change.previous_tac:,.1f} t, so this one "
        f"is {change.change:+,.1f} t on it. {change.reason or ''}"
    )
    return Section("Why it changed", [moved, Table("change", rows)])


def _meta_rules(found: MetaRules) -> list[Section]:
    checks = sorted(found.checks, key=lambda check: _URGENCY.index(check.status))
    rows: list[Row] = [
        {"check": _title(c), "status": c.status, "finding": c.reason} for c in checks
    ]
    points: list[Row] = [
        {"check": check.name, "subject": check.subject, **point.model_dump()}
        for check in found.checks
        for point in check.series
    ]

    def chart(caption: str, group: str) -> list[Chart]:
        drawn = [c for c in found.checks if c.group == group and any(p.value for p in c.series)]
        panels = [(_title(check), charts.on_band(check.series)) for check in drawn]
        return [Chart(caption, panels[at : at + 12]) for at in range(0, min(len(panels), 36), 12)]

    band = f"{found.settings.band:.0%}"
    return [
        Section(
            "Meta-rules",
            [
                f"{_MEANING[found.status]} The checks never change the TAC.",
                *chart(
                    f"Indicators on the central {band} of the simulations. Diamonds are flags.",
                    "indicator",
                ),
                Table("checks", rows),
            ],
        ),
        Section(
            "Monitoring",
            [
                *chart("Catch over TAC, and the range that is tolerated.", "implementation"),
                *chart("Each series on the range that its earlier years suggest.", "monitoring"),
                Table("series", points, shown=False),
            ],
        ),
    ]


def _retrospective(found: Retrospective) -> Section:
    panels = [
        (
            name + (f" (Mohn's rho {rho:+.3f})" if rho is not None else ""),
            charts.lines(
                {
                    f"to {peel.last_data_year}": (peel.years, [row[at] for row in peel.estimate])
                    for peel in found.peels
                    if peel.years
                }
            ),
        )
        for at, (name, rho) in enumerate(zip(found.series, found.mohns_rho, strict=True))
    ]
    rows = [
        peel.model_dump(include={"last_data_year", "rule_multiplier", "proposed_tac"})
        for peel in found.peels
    ]
    chart = Chart(f"The {found.quantity} as estimated with fewer years of data.", panels)
    return Section("Retrospective", [chart, Table("retrospective", rows)])


def _title(check: Check) -> str:
    words = check.name.replace("_", " ").capitalize().replace(" tac", " TAC")
    words = words.replace("Cpue", "CPUE").replace("cpue", "CPUE")
    return f"{words}: {check.subject}" if check.subject not in (None, "all") else words
