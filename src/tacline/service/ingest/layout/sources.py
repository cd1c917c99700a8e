"""Which table each uploaded file or sheet holds."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePosixPath

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.errors import InvalidError, invalid
from tacline.service.ingest.files import archives
from tacline.service.ingest.files import names as file_names
from tacline.service.ingest.files.grid import Grid
from tacline.service.ingest.files.names import FOLDER, SEVERAL, WORKBOOK
from tacline.service.ingest.files.text_files import from_text
from tacline.service.ingest.files.workbooks import from_sheet, is_workbook, read_sheets
from tacline.service.ingest.layout import placing
from tacline.service.ingest.layout.placing import Loose, is_named_after
from tacline.service.ingest.schema.options import ReadOptions
from tacline.service.ingest.schema.rows import TABLES

Source = Callable[[], list[Grid]]
_NAME_IT = (
    "Give it the name of its table, such as catch, cpue, indices or length_frequency, or send it "
    "as TABLE=FILE."
)


@dataclass
class Sources:
    # By table: the ways in which it might be read. Opening one may raise that table's fault.
    tables: dict[str, Source] = field(default_factory=dict)
    warnings: list[Warned] = field(default_factory=list)
    origins: dict[str, object] = field(default_factory=dict)  # equal for tables in one file
    more_indices: list[tuple[Source, object]] = field(default_factory=list)  # with their origins

    def add(self, table: str, source: Source, origin: object) -> None:
        if table not in self.tables:
            self.tables[table], self.origins[table] = source, origin
        elif table == "indices":
            self.more_indices.append((source, origin))
        else:
            raise invalid("It is sent both as a file and as a sheet, or in two files.", table=table)

    def each(self) -> Iterator[tuple[str, Source, object]]:
        yield from ((t, source, self.origins.get(t, t)) for t, source in self.tables.items())
        yield from (("indices", *more) for more in self.more_indices)


def from_files(files: Mapping[str, bytes], options: ReadOptions) -> Sources:
    """By part, which may have its file's name after a slash."""
    search = _Search(options)
    for key, content in files.items():
        part, _, name = key.partition("/")
        if part in (WORKBOOK, SEVERAL, FOLDER):
            search.open(key, name, content, is_meant=part != FOLDER)
        else:
            search.add_file(part, content, name)
    return search.placed()


def is_data_file(name: str) -> bool:
    return file_names.is_data_file(Path(name))


class _Search:
    def __init__(self, options: ReadOptions) -> None:
        self.options, self.found = options, Sources()
        self.loose: list[Loose] = []
        self.meant: dict[str, str] = {}  # by part that has given no table yet, what to say of it
        self.ignored: set[str] = set()

    def add_file(self, table: str, content: bytes, name: str = "") -> None:
        self.found.add(table, partial(self._from_file, table, content, name), content)

    def open(self, key: str, name: str, content: bytes, *, is_meant: bool) -> None:
        part, stem = _part(key), PurePosixPath(name).stem
        if self._is_ignored(name):
            return
        if archives.is_zip_of_files(part, content):
            self._open_zip(key, content, is_meant=is_meant)
        elif is_workbook(content):
            self._open_workbook(key, name, content, is_meant=is_meant)
        else:
            grids = partial(_text, content, self.options)
            self.loose.append(Loose(name, stem, grids, key, is_alone=is_meant))
            self._expect(key, "Neither the file's name nor its columns show its table.", is_meant)

    def _expect(self, key: str, otherwise: str, is_meant: bool) -> None:
        if is_meant:
            self.meant[key] = otherwise

    def _is_ignored(self, name: str) -> bool:
        named = {name, PurePosixPath(name).name}.intersection(self.options.ignore_files)
        self.ignored |= named
        return bool(named)

    def _open_zip(self, key: str, content: bytes, *, is_meant: bool) -> None:
        members = {
            n: m for n, m in _members(_part(key), content).items() if not self._is_ignored(n)
        }
        chosen = {t: name for t in TABLES if is_meant and (name := _member(t, [*members]))}
        for table, name in chosen.items():
            self.add_file(table, archives.unpack(_part(key), content, members[name]))
        others = [name for name in members if name not in chosen.values()]
        offered = file_names.offered(others, chosen)
        for name in offered:
            file = archives.unpack(_part(key), content, members[name])
            self.open(key, name, file, is_meant=is_meant and len(members) == 1)
        self._note_unused("Files", sorted({*others} - {*offered}))
        have = ", ".join([*members][:20]) or "none"
        said = f"No file in the zip is named after a table. It has {have}."
        self._expect(key, said, is_meant and not chosen and len(members) != 1)

    def _open_workbook(self, key: str, name: str, content: bytes, *, is_meant: bool) -> None:
        sheets = read_sheets(_part(key), content)
        names = [sheet for sheet in sheets if not self._is_ignored(sheet)]
        chosen = {
            table: sheet
            for table in TABLES
            if (is_meant or self.options.of(table).sheet in names)
            and (sheet := _sheet(table, names, self.options))
        }
        for table, sheet in chosen.items():
            self.found.add(table, partial(from_sheet, sheets, sheet), (key, sheet))
        for sheet in (sheet for sheet in names if sheet not in chosen.values()):
            is_only = len(names) == 1
            by_file = is_only and not file_names.suggested(sheet)
            words = PurePosixPath(name).stem if by_file else sheet
            grids = partial(_same, from_sheet(sheets, sheet))
            self.loose.append(Loose(sheet, words, grids, key, True, is_meant and is_only))
        said = f"No sheet is named after a table. It has {', '.join(names[:20]) or 'none'}."
        self._expect(
            key, f"{said} The option tables.TABLE.sheet chooses one.", is_meant and not chosen
        )

    def placed(self) -> Sources:
        """What is certain goes first, so that a guess never displaces it."""
        is_strict, left = bool(self.found.tables), [*self.loose]
        for each in [each for each in left if each.is_alone]:
            # A lone match proves little: a file of sets has a year and a catch too.
            if len(held := [*placing.shared_tables(each, self.options)]) > 1:
                self._take(each, held, is_shared=True)
                left.remove(each)
        self._by_name(left, placing.own_table)
        read = self._by_name(left, partial(self._suggested, is_strict=is_strict))
        for each, table in read.items():
            self._say_so(each, table, self._beside_catch(each) if table == "catch" else [])
        for each in [] if is_strict else [*left]:
            is_free = "catch" not in self.found.tables and file_names.says_nothing(each.name)
            if is_free and len(held := self._shared(each)) > 1:
                self._take(each, held, is_shared=True)
                self._say_so(each, held[0], held[1:])
                left.remove(each)
        for key, said in self.meant.items():
            raise invalid(f"{said} {_NAME_IT}", field=_part(key))
        for name in {*self.options.ignore_files} - self.ignored:
            raise invalid(
                f"{name!r} is no file or sheet that was sent.", field="options.ignore_files"
            )
        self._note_left(left)
        return self.found

    def _suggested(self, each: Loose, *, is_strict: bool) -> str | None:
        return placing.suggested_table(
            each, self.options, is_strict=is_strict and not each.is_alone
        )

    def _by_name(
        self, left: list[Loose], table_of: Callable[[Loose], str | None]
    ) -> dict[Loose, str]:
        claims = defaultdict(list)
        for each in left:
            table = table_of(each)
            if table and (table == "indices" or table not in self.found.tables or each.is_alone):
                claims[table].append(each)
        for table, rivals in claims.items():
            placing.refuse_rivals(table, rivals)
            for each in rivals:
                self._take(each, [table])
                left.remove(each)
        return {each: table for table, rivals in claims.items() for each in rivals}

    def _shared(self, each: Loose) -> list[str]:
        """The tables beside its years that nothing else has given."""
        with suppress(InvalidError):
            held = placing.shared_tables(each, self.options)
            return [table for table in held if table == "indices" or table not in self.found.tables]
        return []

    def _beside_catch(self, each: Loose) -> list[str]:
        if held := self._shared(each):
            self.found.tables["catch"] = partial(each.read_as, "catch", is_shared=True)
            self._take(each, held, is_shared=True)
        return held

    def _take(self, each: Loose, tables: list[str], *, is_shared: bool = False) -> None:
        self.meant.pop(each.sent_in, None)
        for table in tables:
            self.found.add(table, partial(each.read_as, table, is_shared=is_shared), each)

    def _say_so(self, each: Loose, table: str, others: list[str]) -> None:
        kind = "sheet" if each.is_sheet else "file"
        said = f"The {kind} {each.label!r} is read as {' and '.join([table, *others])}."
        warning = on_tables.TABLE_RECOGNISED(said)
        if placing.lacks_its_fleet(each, table, self.options):
            more = "It has no column for the fleet, so its rows stand for all fleets."
            warning = warning.but(message=f"{said} {more}", level="serious")
        self.found.warnings.append(warning)

    def _note_left(self, left: list[Loose]) -> None:
        likely = [each for each in left if file_names.suggested(each.name)]
        self.found.warnings += [
            on_tables.DATA_NOT_USED(
                f"{each.label!r} is not used, though its name suggests "
                f"{file_names.suggested(each.name)[-1]}. Send it as that table, or join it to the "
                "one that you sent. If it is not wanted, name it in the option ignore_files."
            )
            for each in likely
        ]
        rest = [each for each in left if each not in likely]
        self._note_unused("Sheets", [each.label for each in rest if each.is_sheet])
        self._note_unused("Files", [each.label for each in rest if not each.is_sheet])

    def _note_unused(self, kind: str, names: list[str]) -> None:
        if names:
            self.found.warnings.append(
                on_tables.FILES_NOT_USED(f"{kind} not used: {', '.join(names)}.")
            )

    def _from_file(self, table: str, content: bytes, name: str) -> list[Grid]:
        if archives.is_zip_of_files(table, content):
            members = _members(table, content)
            member = _member(table, [*members]) or (
                next(iter(members)) if len(members) == 1 else None
            )
            if member is None:
                have = ", ".join([*members][:20]) or "none"
                raise invalid(f"No file in the zip is named after it. It has {have}.", field=table)
            self._note_unused("Files", sorted(members.keys() - {member}))
            content = archives.unpack(table, content, members[member])
        series = placing.series_name(PurePosixPath(name).stem)
        return [replace(grid, name=series) for grid in _grids(table, content, self.options)]


def _grids(table: str, content: bytes, options: ReadOptions) -> list[Grid]:
    if not is_workbook(content):
        return _text(content, options, table)
    sheets = read_sheets(table, content)
    sheet = _sheet(table, [*sheets], options) or (next(iter(sheets)) if len(sheets) == 1 else None)
    if sheet is None:
        advice = (
            f"has the sheets {', '.join(sheets)}. Set the option sheet" if sheets else "is empty"
        )
        raise invalid(f"The workbook {advice}.", table=table)
    return from_sheet(sheets, sheet)


def _text(content: bytes, options: ReadOptions, table: str) -> list[Grid]:
    return from_text(table, content, options.of(table))


def _same(grids: list[Grid], _table: str) -> list[Grid]:
    return grids


def _part(key: str) -> str:
    return key.partition("/")[0]


def _members(part: str, content: bytes) -> dict[str, str]:
    """The zip's own name for each file of data. Some Windows programs part folders by backslashes."""
    paths = {name.replace("\\", "/"): name for name in archives.file_names(part, content)}
    return {
        path: name
        for path, name in paths.items()
        if is_data_file(path) and not file_names.is_hidden(path.split("/"))
    }


def _member(table: str, names: list[str]) -> str | None:
    matches = [name for name in names if is_named_after(table, PurePosixPath(name).stem)]
    if len(matches) > 1:
        raise invalid(
            f"Both {matches[0]} and {matches[1]} could hold it. Zip only one.", table=table
        )
    return next(iter(matches), None)


def _sheet(table: str, names: list[str], options: ReadOptions) -> str | None:
    if wanted := options.of(table).sheet:
        if wanted not in names:
            raise invalid(f"There is no sheet {wanted!r}, only {', '.join(names)}.", table=table)
        return wanted
    matches = [name for name in names if is_named_after(table, name)]
    if len(matches) > 1:
        raise invalid(
            f"Both {matches[0]!r} and {matches[1]!r} could hold it. Set the option sheet.",
            table=table,
        )
    return matches[0] if matches else None
