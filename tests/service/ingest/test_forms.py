"""The ordinary forms of a table, and files that hold several."""

import zipfile

import pytest

from tacline.service import limits
from tacline.service.errors import TooLargeError
from tests.support.files import MACQUARIE, shared
from tests.support.uploads import read, refusal, rows, workbook, zipped

CATCH = [(2011, 4312.5), (2012, 88)]
FLEETS = [(2011, "Pots", 12), (2011, "Trawl", 31), (2012, "Pots", 14), (2012, "Trawl", 9)]
REGIONS = [(2011, "North", 12), (2011, "South", 31), (2012, "North", 14), (2012, "South", 9)]
TAGS = [(2011, 2011, 8), (2011, 2012, 5), (2012, 2012, 7)]
SERIES = "Year,Catch (kt),CPUE,TAC (t)\n2011,1.5,0.8,1600\n2012,1.25,0.7,1300\n"


def ods(*table_rows):
    names = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))  # fmt: skip
    body = "".join(f"<table:table-row>{''.join(cells)}</table:table-row>" for cells in table_rows)
    rest = '<table:table-row table:number-rows-repeated="1048000"><table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    content = f'<office:document-content {names}><table:table table:name="One">{body}{rest}</table:table></office:document-content>'
    return zipped(
        {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}
    )


def cell(shown, attributes=""):
    return f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"


@pytest.mark.parametrize(
    ("table", "content", "expected"),
    [
        ("catch", "Année;Prises (t)\n2011;4 312,5\n2012;88\n".encode("cp1252"), CATCH),
        ("catch", "Año;Capturas (toneladas)\n2011;4.312,5\n2012;88\n".encode("cp1252"), CATCH),
        ("catch", "year,catch_t\n2011,4312.5\n2012*,88\n* provisional\n", CATCH),
        ("catch", '"year" "catch_t"\n"4" 2011 4312.5\n"9" 2012 88\n', CATCH),
        ("catch", "Year,2011,2012 (p)\nCatch (t),4312.5,88\n", CATCH),
        ("tac", "2011,2012\n4312.5,88\n", CATCH),
        ("cpue", ",X2011,X2012\nIndex,1.5,2\nCV (%),20,25\n", [(2011, 1.5, 0.2), (2012, 2, 0.25)]),
        ("catch", "Fleet,2011,2012\nPots,12,14\nTrawl,31,9\n", FLEETS),
        ("catch", "Catch (kg),2011,2012\nPots,12000,14000\nTrawl,31000,9000\nVessels,4,5\n", FLEETS),
        ("catch", "Year,Catch (t),\n,Pots,Trawl\n2011,12,31\n2012,14,9\n", FLEETS),
        ("catch", "Year,Pots,,Trawl,\n,Catch (t),Days,Catch (kg),Days\n2011,12,3,31000,4\n2012,14,5,9000,6\n", FLEETS),
        ("catch", ",Region,\nYear,North (t),South (t)\n2011,12,31\n2012,14,9\n", REGIONS),
        ("catch", "Year,Catch (North) (t),Catch (South) (t)\n2011,12,31\n", [(2011, "Catch (North)", 12), (2011, "Catch (South)", 31)]),
        ("releases", "Year,North,South\n2011,12,31\n2012,14,9\n", REGIONS),
        ("releases", "Area,2011,2012\nNorth,12,14\nSouth,31,9\n", REGIONS),
        ("releases", workbook(["A2:A3", "A4:A5"], S=[["Year", "Area", "Released"], *REGIONS]), REGIONS),
        ("length_frequency", "Length (mm),2011,2012\n650,4,7\n", [(2011, 65, 4), (2012, 65, 7)]),
        ("recaptures", '"","2011","2012"\n"2011",8,5\n"2012",-1,7\n', TAGS),
        ("recaptures", '"2011" "2012"\n"2011" 8 5\n"2012" NA 7\n', TAGS),
        ("recaptures", "Release,Recapture,Number\nyear,year,recaptured\n2011,2011,8\n2011,2012,5\n2012,2012,7\n", TAGS),
        ("recaptures", "Année de marquage;Année de recapture;Nombre\n2011;2011;8\n2011;2012;5\n2012;2012;7\n", TAGS),
    ],
    ids=range(21),
)  # fmt: skip
def test_an_ordinary_form_is_read(table, content, expected):
    assert rows(**{table: content}) == expected


def test_a_fault_in_a_table_on_its_side_has_its_place_in_the_file():
    fault = refusal(catch="Year,2011,2012\nPots,12,14\nTrawl,31,lots\n")
    assert (fault.row, fault.column) == (3, "2012")


def test_an_amount_cannot_be_merged_over_rows():
    content = workbook(["C2:C3"], S=[["Year", "Area", "Catch (t)"], *REGIONS])
    assert "merged" in refusal(catch=content).message


def test_libreoffice_files_keep_their_text_merged_cells_and_errors():
    header = [cell("year"), cell("region"), cell("catch_t")]
    first = [
        cell("2011", 'table:number-rows-spanned="2"'),
        cell("North"),
        cell("12", 'office:value="12.25"'),
    ]
    second = ["<table:covered-table-cell/>", cell("South")]
    assert rows(catch=ods(header, first, [*second, cell("31")])) == [
        (2011, "North", 12.25),
        (2011, "South", 31),
    ]
    error = cell("#DIV/0!", 'table:formula="of:=1/0" office:value="0"')
    assert "#DIV/0!" in refusal(catch=ods(header, first, [*second, error])).message


def test_a_name_in_a_guessed_encoding_is_shown():
    [warning] = read(
        releases="year;region;released\n2011;Crête Sèche;5\n".encode("cp1252")
    ).warnings
    assert "'Crête Sèche'" in warning


def test_one_file_may_hold_several_tables():
    apart = read(
        catch="year,catch_t\n2011,1500\n2012,1250\n",
        cpue="year,index\n2011,0.8\n2012,0.7\n",
        tac="year,tac_t\n2011,1600\n2012,1300\n",
    )
    sheet = workbook(Data=[line.split(",") for line in SERIES.splitlines()])
    for files in (
        dict.fromkeys(("catch", "cpue", "tac"), SERIES),
        {"tables": SERIES},
        {"workbook": sheet},
        {"tables": zipped({"stock.csv": SERIES})},
    ):
        found = read(**files)
        assert (found.sha256, found.warnings) == (apart.sha256, [])
    assert read(catch=SERIES).warnings == ["catch: Columns not used: CPUE, TAC (t)."]
    assert "name of its table" in refusal(tables="year,catch_kg,hooks\n2011,5,900\n").message


def test_a_zip_of_tables():
    tables = {
        name: (MACQUARIE / f"{name}.csv").read_bytes() for name in ("catch", "releases", "tac")
    }
    files = {f"data/{name.title()}.csv": content for name, content in tables.items()}
    found = read(tables=zipped(files | {"__MACOSX/data/._Catch.csv": "", "data/effort.csv": "a"}))
    assert (found.sha256, found.warnings) == (
        read(**tables).sha256,
        ["Files not used: data/effort.csv."],
    )
    assert read(tac=zipped({"limits.csv": tables["tac"]})).sha256 == read(tac=tables["tac"]).sha256


def test_a_zip_is_held_to_limits(monkeypatch):
    tac = {"tac.csv": "year,tac\n2011,5\n"}
    assert "within a zip" in refusal(tables=zipped({"tac.zip": zipped(tac)})).message
    assert "deflate" in refusal(tables=zipped(tac, zipfile.ZIP_BZIP2)).message
    assert "damaged" in refusal(tables=zipped(tac)[:40]).message
    assert "Both" in refusal(tables=zipped(tac | {"old/tac.csv": ""})).message
    with pytest.raises(TooLargeError):
        read(tables=zipped({f"{number}.csv": "" for number in range(201)}))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    with pytest.raises(TooLargeError):
        read(tables=zipped({"tac.csv": b"0" * 2 * 10**6}))


@pytest.mark.parametrize(
    ("path", "counts"),
    [
        ("bigeye/mp_example_data.csv", {"catch": 43, "tac": 1, "cpue": 42}),
        ("albacore/albacore.csv", {"catch": 23, "cpue": 23}),
        ("namibian-hake/hake.csv", {"catch": 24, "cpue": 24}),
    ],
)
def test_real_files_of_several_tables(path, counts):
    found = read(tables=shared(f"data/{path}").read_bytes())
    assert {name: len(table) for name, table in found.tables.items()} == counts


@pytest.mark.parametrize(
    "stock", ["macquarie", "ross-sea", "alaska-sablefish", "mallard", "snapper-ages"]
)
def test_plain_real_tables_give_no_warning(stock):
    assert (
        read(
            **{file.stem: file.read_bytes() for file in shared(f"data/{stock}").glob("*.csv")}
        ).warnings
        == []
    )


def test_the_example_gives_no_warning():
    assert read(**{file.stem: file.read_bytes() for file in MACQUARIE.glob("*.csv")}).warnings == []
