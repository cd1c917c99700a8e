"""The report of an advice."""

from collections.abc import Iterator

from tacline.core.review.change import Change, Retrospective
from tacline.core.review.checks import Check, MetaRules
from tacline.service.reports import charts, wording
from tacline.service.reports.adoption import Context
from tacline.service.reports.assessment import assessment_report
from tacline.service.reports.cpue import cpue_sections
from tacline.service.reports.first_page import CAUSES, FirstPage
from tacline.service.reports.genetics import close_kin_sections
from tacline.service.reports.production import production_sections
from tacline.service.reports.tags import tag_sections
from tacline.service.results.advice import Advice
from tacline.service.work.document import Chart, Report, Row, Section, Table

_URGENCY = ["exceptional", "review", "ok", "not_checked"]
_MOST_OPEN_STEPS = 80


def advice_report(advice: Advice, context: Context | None = None) -> Report:
    page = FirstPage(advice, context or Context())
    sections = [
        *_overflow(page),
        *_meta_rules(advice.meta_rules),
        *_working(advice),
        *([_change(advice.change)] if advice.change else []),
        *(tag_sections(advice.estimate) if advice.estimate else []),
        *(cpue_sections(advice.cpue) if advice.cpue else []),
        *(production_sections(advice.production) if advice.production else []),
        *(close_kin_sections(advice.close_kin) if advice.close_kin else []),
        *(assessment_report(advice.assessment).sections if advice.assessment else []),
        *(
            [_retrospective(advice.retrospective, advice.current_tac)]
            if advice.retrospective
            else []
        ),
    ]
    title = f"Catch advice for {advice.tac_year}"
    return Report(title, page.headline, sections, opening=page, names_its_subject=True)


def _overflow(page: FirstPage) -> Iterator[Section]:
    """In full, whatever the first page had to cut short."""
    adopted, procedure, shown = page.context.adoption, page.advice.procedure, page.shown
    if any(line.is_cut for line in page.procedure):
        words = [wording.rule_words(procedure), " ".join(wording.terms_of_use(procedure))]
        yield Section("The procedure in full", words)
    if any(line.is_cut for line in page.decision):
        yield Section("The decision in full", [adopted.account, adopted.reason])
    if len(shown.indicators) < len(page.indicators) or any(i.is_cut for i in shown.indicators):
        rows: list[Row] = [
            {"indicator": r.description, "now": r.value, "target": r.target, "standing": r.standing}
            for r in page.indicators
        ]
        headings = {"target": page.target_heading}
        yield Section("Indicators", [Table("indicators", rows, offered=False, headings=headings)])


def _working(advice: Advice) -> list[Section]:
    rows: list[Row] = [
        {"step": step.description, "working": step.working, "value": step.value}
        for step in advice.steps
    ]
    headings = {"name": "Term", "input": "Its value", "effect": "Factor on the TAC"}
    terms = Table("terms", [term.model_dump() for term in advice.terms], headings=headings)
    title, steps = "How the TAC was reached", Table("steps", rows)
    if len(rows) <= _MOST_OPEN_STEPS:
        return [Section(title, [terms, steps])]
    folded = f"The working has {len(rows)} steps. It is printed only if it is opened on the screen."
    return [Section(title, [terms, folded]), Section("Every step", [steps], folded=True)]


def _change(change: Change) -> Section:
    rows: list[Row] = [
        {"cause": CAUSES[name], "tonnes": size} for name, size in change.causes or ()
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
    worded: list[Row] = [
        {**row, "check": wording.check_words(check)}
        for row, check in zip(rows, checks, strict=True)
    ]
    flags = sum(check.status in ("exceptional", "review") for check in checks)
    points: list[Row] = [
        {"check": check.name, "subject": check.subject, **point.model_dump()}
        for check in found.checks
        for point in check.series
    ]

    def chart(caption: str, group: str) -> list[Chart]:
        drawn = [c for c in found.checks if c.group == group and any(p.value for p in c.series)]
        panels = [(wording.check_words(check), charts.on_band(check.series)) for check in drawn]
        return [Chart(caption, panels[at : at + 12]) for at in range(0, min(len(panels), 36), 12)]

    band = f"{found.settings.band:.0%}"
    return [
        Section(
            "Meta-rules",
            [
                Table("flags", worded[:flags], offered=False) or "No check was flagged.",
                *chart(
                    f"Indicators on the central {band} of the simulations. Diamonds are flags.",
                    "indicator",
                ),
                Table("checks", rows, shown=False),
            ],
        ),
        Section(
            f"Checks that passed or do not apply ({len(rows) - flags})",
            [Table("others", worded[flags:], offered=False)],
            folded=True,
        ),
        Section(
            "Monitoring",
            [
                *chart(
                    "Catch over TAC, and the range that is tolerated. Diamonds are outside it.",
                    "implementation",
                ),
                *chart(
                    "Each series on the range that its earlier years suggest. Diamonds are outside it.",
                    "monitoring",
                ),
                Table("series", points, shown=False),
            ],
            folded=not any(c.series and c.group != "indicator" for c in checks[:flags]),
        ),
    ]


def _retrospective(found: Retrospective, current_tac: float) -> Section:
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
    headings = {
        "last_data_year": "With data up to",
        "rule_multiplier": "The rule's factor on the TAC" if current_tac else None,
        "proposed_tac": "TAC before limits (t)",
    }
    return Section("Retrospective", [chart, Table("retrospective", rows, headings=headings)])


def _title(check: Check) -> str:
    """As checks.csv names it, which programs may match on."""
    words = check.name.replace("_", " ").capitalize().replace(" tac", " TAC")
    words = words.replace("Cpue", "CPUE").replace("cpue", "CPUE")
    return f"{words}: {check.subject}" if check.subject not in (None, "all") else words
