"""The ages and lengths in a CompReport.sso."""

from collections.abc import Sequence

import numpy as np

from tacline.core.findings import on_imports
from tacline.core.imported.source import Run
from tacline.service.imports.files import CUT, File
from tacline.service.imports.samples import ALL, Samples
from tacline.service.imports.ss3.population import Population
from tacline.service.imports.ss3.report import Table, column_name

_DISCARDS = 1
# An age sample that spans less than this share of the lengths is of ages at length.
_WHOLE_SPAN = 0.8


def add_compositions(run: Run, stock: Population, beside: Sequence[File]) -> None:
    folder = stock.report.file.folder
    files = [f for f in beside if f.folder == folder and "Size_Bins_pop" in f.head]
    if len(files) != 1:
        run.notes.append(
            on_imports.DATA_LEFT_OUT(
                "Ages and lengths are not imported. For those, send the run's one CompReport.sso."
            )
        )
        return
    if not stock.report.written_with(files[0]):
        run.notes.append(
            on_imports.FILE_NOT_USED(f"{files[0].path} is not used, as it is of another run.")
        )
        return
    table = _database(files[0])
    kind, years = np.array(table.text("kind")), table.loosely("yr")
    fitted = np.isfinite(table.loosely("like")) & (years > 0)
    dated = (years >= stock.years.start) & (years < stock.years.stop)
    low, high = table.loosely("lbin_lo"), table.loosely("lbin_hi")
    aged = kind == "AGE"
    span = np.nanmax(high[aged], initial=0) - np.nanmin(low[aged], initial=1e9)
    usable = fitted & dated & (table.loosely("part") != _DISCARDS)
    ages, lengths = usable & aged & (high - low >= _WHOLE_SPAN * span), usable & (kind == "LEN")
    if left := int((fitted & ~ages & ~lengths).sum()):
        run.notes.append(
            on_imports.DATA_LEFT_OUT(
                f"{left:,} rows of {files[0].path} are not imported: discards, ages at length and the like."
            )
        )
    run.tables["age_frequency"] = _samples(table.only(ages), stock, run, binned=False).ages()
    run.tables["length_frequency"] = _samples(
        table.only(lengths), stock, run, binned=True
    ).lengths()


def _database(file: File) -> Table:
    starts = [line.split()[:1] for line in file.lines]
    if ["Composition_Database"] not in starts or ["End_comp_data"] not in starts:
        raise file.fault(len(starts) - 1, f"It has no End_comp_data. {CUT}")
    first, end = starts.index(["Composition_Database"]) + 1, starts.index(["End_comp_data"])
    names = [*map(column_name, file.lines[min(first, end)].split())]
    rows = ((at, file.lines[at].split()) for at in range(first + 1, end))
    # A short row closes each sample.
    last = names.index("like") if "like" in names else 0
    return Table(file, first, names, [row for row in rows if len(row[1]) > last])


def _samples(table: Table, stock: Population, run: Run, *, binned: bool) -> Samples:
    found, sizes = Samples(), table.numbers("bin")
    if binned and len(edges := np.unique(sizes)) > 1:
        widths = np.diff(edges, append=2 * edges[-1] - edges[-2])
        sizes = sizes + widths[np.searchsorted(edges, sizes)] / 2
    sexed = (table.numbers("sexes") > 0) & (stock.sexes == 2)
    fish = table.numbers("obs") * np.abs(table.numbers("n"))
    row_years, row_fleets = table.numbers("yr"), table.places("fleet", len(stock.fleets))
    columns = row_years, row_fleets, sexed, table.numbers("sex"), sizes, fish
    for year, fleet, known, sex, size, count in zip(*(c.tolist() for c in columns), strict=True):
        name = run.best.sexes[int(sex == 2)] if known else ALL
        found.add(int(year), stock.fleets[fleet].name, name, size, count)
    return found
