"""A fishery's page: its record by year, its objectives and what is due."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from tacline.core.review.checks import Check
from tacline.service.fisheries.cycle import Cycle, NextAdvice
from tacline.service.fisheries.views import Fishery
from tacline.service.reports import charts, wording
from tacline.service.reports.adoption import PRINCIPLES
from tacline.service.reports.wording import capital, tonnes
from tacline.service.store import datasets, diagnostics
from tacline.service.store.base import Document
from tacline.service.store.database import Session
from tacline.service.store.fisheries import AdviceRow, FisheryRow
from tacline.service.work.document import Chart, Link, Report, Row, Section, Table

_RECENT_YEARS = 12
_MOST_NAMED = 8  # of a year's flags
_MOST_EVENTS = 200
_REVIEWS = {"assessment": "Stock assessment", "procedure_review": "Review of the procedure"}


def fishery_report(session: Session, row: FisheryRow) -> tuple[Report, list[Link]]:
    """With links to what it rests on."""
    cycle, fishery = Cycle.of(session, row), Fishery.of(session, row)
    given = [a for a in cycle.advice if a.job.status == "succeeded" and a.trigger != "rerun"]
    advice = dict(sorted({entry.tac_year: entry for entry in given}.items()))
    checks = defaultdict[str, list[Check]](list)
    for job_id, check in diagnostics.checks_of(session, [a.job_id for a in advice.values()]):
        checks[job_id].append(Check.model_validate(check))

    year, tac = max(cycle.tacs().items())
    headline, latest = {f"TAC in force to {year}": tonnes(tac)}, fishery.latest_advice
    if latest and latest.tac is not None:
        headline[f"Advice for {latest.tac_year}"] = tonnes(latest.tac)
        headline["Meta-rules"] = str(latest.meta_rules)
    procedure = cycle.spec.procedure
    due = _due(cycle, fishery, checks[latest.job.id] if latest else [])
    sections = [
        Section("What is due", [Table("due", [*due], offered=False)]),
        Section(
            "The procedure",
            [wording.rule_words(procedure), " ".join(wording.terms_of_use(procedure))],
        ),
        _objectives(cycle),
        *_by_year(session, cycle, advice),
        _meta_rules(advice, checks),
        *_entries(cycle),
    ]
    return Report(row.name, headline, sections, warnings=fishery.warnings), [*_links(cycle)]


def _links(cycle: Cycle) -> Iterator[Link]:
    if cycle.dataset:
        yield Link.to("datasets", cycle.dataset.id, "Its dataset")
    if cycle.spec.reference_job:
        yield Link.to("jobs", cycle.spec.reference_job, "The MSE that tested its procedure")
    if cycle.spec.assessment_job:
        yield Link.to("jobs", cycle.spec.assessment_job, "Its latest assessment")
    yield Link("Its jobs", f"/?fishery={cycle.row.id}#jobs")


def _due(cycle: Cycle, fishery: Fishery, checks: Sequence[Check]) -> Iterator[Row]:
    latest, upcoming = fishery.latest_advice, fishery.next_advice
    if latest and latest.tac_year not in cycle.tacs():
        what = f"Decision on the TAC for {latest.tac_year}"
        yield {"what": what, "status": "due", "detail": "The advice is ready."}
    what = "Advice" if upcoming.decision_due else "Checks, with the TAC carried forward,"
    yield {
        "what": f"{what} for {upcoming.tac_year}",
        "status": upcoming.state,
        "detail": " ".join(_about(upcoming)),
    }
    for subject, what in _REVIEWS.items():
        settings = cycle.spec.review
        if last := getattr(settings, f"last_{subject}_year"):
            year = last + getattr(settings, f"{subject}_interval")
            late = year <= upcoming.tac_year
            detail = f"The last was in {last}, so one is due in {year}."
        elif check := next((c for c in checks if c.name == f"{subject}_due"), None):
            late, detail = check.status != "ok", check.reason  # dated by the assessment's own data
        else:
            yield {"what": what, "status": "unknown", "detail": "The year of the last is not set."}
            continue
        yield {"what": what, "status": "due" if late else "not yet", "detail": detail}


def _about(upcoming: NextAdvice) -> Iterator[str]:
    if upcoming.due_at:
        yield f"Its date is {upcoming.due_at:%Y-%m-%d %H:%M} UTC."
    else:
        yield "There is no schedule, so it runs when it is asked for."
    if upcoming.waiting_for:
        yield f"It needs {'; and '.join(upcoming.waiting_for).rstrip('.')}."
    if upcoming.error:
        yield upcoming.error


def _objectives(cycle: Cycle) -> Section:
    rows: list[Row] = [
        {
            "objective": goal.name or f"Objective {number}",
            "measure": capital(wording.statistic_words(goal)),
            "bound": goal.bound_in_words,
            "under": "every scenario"
            if goal.every_scenario
            else goal.scenario or "the reference set",
        }
        for number, goal in enumerate(cycle.spec.objectives, 1)
    ]
    return Section("Objectives", [Table("objectives", rows, offered=False) or "None is set."])


def _by_year(session: Session, cycle: Cycle, advice: Mapping[int, AdviceRow]) -> list[Section]:
    def table(name: str) -> list[Document]:
        return datasets.table(session, cycle.dataset.id, name) if cycle.dataset else []

    catch = defaultdict[int, float](float)
    for each in table("catch"):
        catch[each["year"]] += each["catch_t"]
    # Once the procedure has begun, only a decision on the record adopts a TAC.
    start = cycle.spec.first_tac_year
    tacs = {
        each["year"]: each["tac_t"] for each in table("tac") if each["year"] < start
    } | cycle.tacs()
    advised = {
        year: entry.job.summary["tac"] for year, entry in advice.items() if entry.job.summary
    }
    years = sorted({*tacs, *advised, *catch}, reverse=True)
    shares = {y: catch[y] / tacs[y] for y in years if y in catch and tacs.get(y)}
    rows: list[Row] = [
        {
            "year": year,
            "advice_t": advised.get(year),
            "adopted_tac_t": tacs.get(year),
            "catch_t": catch.get(year),
            "catch_over_tac": shares.get(year),
        }
        for year in years
    ]
    caption = (
        "A year's advice is its latest, leaving out reruns. TACs before "
        f"{start} are from the fishery's history, or else its newest dataset, as is the catch."
    )
    chart = Chart(caption, [("Tonnes", charts.tacs_and_catch(advised, tacs, catch))])
    recent, earlier = rows[:_RECENT_YEARS], rows[_RECENT_YEARS:]
    tables = [Table("recent", recent, offered=False), Table("by_year", rows, shown=False)]
    return [
        Section("Advice, TAC and catch", [chart, *tables]),
        Section("Earlier years", [Table("earlier", earlier, offered=False)], folded=True),
    ]


def _meta_rules(advice: Mapping[int, AdviceRow], checks: Mapping[str, list[Check]]) -> Section:
    rows: list[Row] = []
    for year, entry in reversed([*advice.items()]):
        flags = [check for check in checks[entry.job_id] if check.status != "ok"]
        flags.sort(key=lambda check: (check.status != "exceptional", wording.check_words(check)))
        names = [*dict.fromkeys(map(wording.check_words, flags))]
        more = [f"and {len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
        label = f"{year}" + ", carried forward" * entry.carried_forward
        link = Link.to("jobs", entry.job_id, label)
        status = (entry.job.summary or {})["meta_rules"]
        shown = "; ".join(names[:_MOST_NAMED] + more) or "Nothing"
        rows.append({"advice": link, "status": status, "flagged": shown})
    table = Table("meta_rules", rows, offered=False)
    return Section("Meta-rules by year", [table or "There is no advice yet."])


def _entries(cycle: Cycle) -> list[Section]:
    standing = {row.tac_year: row for row in cycle.decisions}
    jobs = {entry.id: entry.job for entry in cycle.advice}
    decisions: list[Row] = []
    for row in reversed(cycle.decisions):
        found, job = row.decision, jobs[row.advice_id]
        risk = f", with {PRINCIPLES[found['principle']]}" if found["principle"] else ""
        notes = [
            "Superseded." * (row is not standing[row.tac_year]),
            f"Exceptional circumstances{risk}." * found["exceptional_circumstances"],
            found["reason"],
        ]
        decisions.append(
            {
                "year": row.tac_year,
                "advice_t": (job.summary or {})["tac"],
                "adopted_t": float(found["tac"]),
                "recorded": f"{row.created_at:%Y-%m-%d}",
                "by": found["decided_by"] or row.recorded_by,
                "reason": " ".join(filter(None, notes)),
            }
        )
    events: list[Row] = [
        {
            "year": row.event["year"],
            "event": capital(row.event["type"].replace("_", " ")),
            "status": row.event["status"],
            "description": row.event["description"],
        }
        for row in reversed(cycle.events[-_MOST_EVENTS:])
    ]
    rest = f"These are the newest {_MOST_EVENTS}." * (len(cycle.events) > _MOST_EVENTS)
    return [
        Section("Decisions", [Table("decisions", decisions)]),
        Section(f"Events ({len(cycle.events):,})", [rest, Table("events", events)], folded=True),
    ]
