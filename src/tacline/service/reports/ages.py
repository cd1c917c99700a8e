"""The report of an age composition."""

from tacline.service.reports import charts
from tacline.service.results.age_composition import AgeComposition, YearAges
from tacline.service.work.document import Chart, Panel, Report, Row, Section, Table, columns

_MOST_DRAWN = 9


def age_report(found: AgeComposition) -> Report:
    drawn, dated = found.by_year[-_MOST_DRAWN:], [each for each in found.by_year if each.year]
    rows: list[Row] = [
        {"year": each.year, **row}
        for each in found.by_year
        for row in columns(age=each.ages, proportion=each.proportion, se=each.se, cv=each.cv)
    ]
    names = {"year", "mean_age", "mean_age_se", "effective_sample_size", "unaged_share"}
    bands = ([each.mean_age + z * each.mean_age_se for each in dated] for z in (0, -1.96, 1.96))
    mean_age = [("Mean age", charts.estimate([each.year or 0 for each in dated], *bands))]
    ages = [
        (_title(each), charts.bars(each.ages, each.proportion, each.se, "Age")) for each in drawn
    ]
    growth = [
        {"year": each.year, **at_age.model_dump()}
        for each in found.by_year
        for at_age in each.growth
    ]
    sections = [
        Section(
            "Proportions at age",
            [Chart("With 95% intervals.", ages), Table("proportions", rows, shown=len(rows) <= 40)],
        ),
        Section(
            "Samples",
            [
                Table("samples", [each.model_dump(include=names) for each in found.by_year]),
                Chart("With its 95% interval.", mean_age if len(dated) > 1 else []),
                Chart("Fish by length.", [(_title(each), _lengths(each)) for each in drawn]),
                Table("growth", growth, shown=len(growth) <= 40),
            ],
        ),
    ]
    headline = {
        "Method": found.method.replace("_", " "),
        "Mean age" + f" in {found.year}" * bool(found.year): f"{found.mean_age:.2f}",
    }
    return Report("Age composition", headline, sections)


def _title(found: YearAges) -> str:
    return str(found.year or "All years")


def _lengths(found: YearAges) -> Panel:
    middles = [(each.lower_cm + each.upper_cm) / 2 for each in found.lengths]
    names = ["measured", "aged", *["expected"] * bool(found.growth)]
    series = {name: (middles, [getattr(each, name) for each in found.lengths]) for name in names}
    return charts.lines(series, ["measured", "aged"], "Length (cm)")
