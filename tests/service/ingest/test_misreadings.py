"""Tables that could be misread without a word. The figures are made up."""

import io
import sys
import zipfile

import numpy as np
import pytest

from tacline.service.ingest.files import cells
from tacline.service.ingest.layout.placing import series_name
from tests.support.uploads import read, refusal, rows, workbook, zipped

TONNES = (510, 730, 640, 905, 420, 575)


def grave(options=None, **files):
    return [each.code for each in read(options, **files).warnings if each.is_grave]


def wide(header, *columns):
    lines = (",".join(map(str, row)) for row in zip(range(2001, 2100), *columns, strict=False))
    return "\n".join([f"Year,{header}", *lines])


@pytest.mark.parametrize(
    ("cell", "value"), [("47²", 47), ("210³", 210), ("4,5 ⁽¹⁾", 4.5), ("47¹,²", 47), ("４７", 47)]
)
def test_a_footnote_is_no_digit(cell, value):
    text = f"Year;Catch (t)\n2001;{cell}\n²provisional"
    assert rows(catch=text) == [(2001, value)]
    assert ("footnote_dropped" in [w.code for w in read(catch=text).warnings]) == (cell != "４７")


@pytest.mark.parametrize(
    "cell", ["10³", "2×10⁶", "3.10³", "47⁵⁰", "¹47", "47₂", "4½", "47①", "1ᵉ3"]
)
def test_what_may_be_no_footnote_is_refused(cell):
    fault = refusal(catch=f"Year,Catch (t)\n2001,5\n2002,{cell}")
    assert (fault.row, fault.column) == (3, "Catch (t)")


def test_no_other_sign_becomes_a_digit():
    for sign in map(chr, range(sys.maxunicode)):
        if sign.isnumeric() and not sign.isdecimal():
            with pytest.raises(cells.CellError):
                cells.number(f"4{sign}", ".", ",")


def test_a_footnote_on_a_class_may_be_a_plus():
    text = "Year,Age 6,Age 7²\n2001,9,4"
    assert rows(age_frequency=text) == [(2001, 6, 9), (2001, 7, 4)]
    assert grave(age_frequency=text) == ["footnote_dropped"]


@pytest.mark.parametrize("is_shared", [False, True])
def test_a_raised_run_in_excel(is_shared):
    runs = '<r><t>47</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>2</t></r>'
    book = zipfile.ZipFile(io.BytesIO(workbook(catch=[["Year", "Catch (t)"], [2001, 999]])))
    parts = {name: book.read(name).decode() for name in book.namelist()}
    own = f't="inlineStr"><is>{runs}</is>'
    if is_shared:
        space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
        strings = parts.get("xl/sharedStrings.xml", f"<sst {space}></sst>")
        own = f't="s"><v>{strings.count("<si>")}</v>'
        parts["xl/sharedStrings.xml"] = strings.replace("</sst>", f"<si>{runs}</si></sst>")
    parts = {name: text.replace('t="n"><v>999</v>', own) for name, text in parts.items()}
    assert rows(catch=zipped(parts)) == [(2001, 47)]


@pytest.mark.parametrize(("position", "value"), [("super", 47), ("33% 58%", 47), ("0% 100%", 472)])
def test_a_raised_run_in_libreoffice(position, value):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    lines = [("Year", "Catch (t)"), ("2001", '47<text:span text:style-name="T1">2</text:span>')]
    cell = "<table:table-cell><text:p>{}</text:p></table:table-cell>".format
    body = "".join(f"<table:table-row>{cell(a)}{cell(b)}</table:table-row>" for a, b in lines)
    content = (
        f'<office:document-content {spaces}><style:style style:name="T1">'
        f'<style:text-properties style:text-position="{position}"/></style:style>'
        f'<table:table table:name="catch">{body}</table:table></office:document-content>'
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    assert rows(catch=zipped({"mimetype": kind, "content.xml": content})) == [(2001, value)]


@pytest.mark.parametrize(
    ("first", "second", "other"),
    [
        ("Declared landings", "WG estimate", TONNES[::-1]),
        ("Gutted weight", "Whole weight", TONNES[::-1]),
        ("Ministry", "Institute", (530, 735, 690, 940, 425, 610)),
        ("Fillets", "Fish", [round(2.6 * t) for t in TONNES]),
    ],
)
def test_two_versions_of_a_catch(first, second, other):
    names = [f"{first} (t)", f"{second} (t)"]
    text = wide(",".join(names), TONNES, other)
    assert grave(catch=text) == ["catch_may_be_counted_twice"]
    assert grave({"fleet_columns": names}, catch=text) == []
    assert [row[-1] for row in rows({"fleet_columns": names[:1]}, catch=text)] == [*TONNES]


def test_two_versions_in_rows():
    text = "year,fleet,catch_t\n2001,Trawl official,50\n2001,Trawl estimated,61"
    assert grave(catch=text) == ["catch_may_be_counted_twice"]
    assert grave({"keep": {"fleet": "Trawl official"}}, catch=text) == []
    assert grave(catch=text.replace("2001,Trawl e", "2002,Trawl e")) == []


def test_real_fleets_are_not_versions():
    assert grave(catch=wide("Trawl (t),Pots (t)", TONNES, [2 * t for t in TONNES])) == []
    assert grave(catch=wide("Reported (t),Misreported (t)", TONNES, TONNES[::-1])) == []
    rng = np.random.default_rng(3)
    for _ in range(20):
        catches = (rng.lognormal(6, 0.3, 15) * rng.lognormal(0, 0.15, (2, 15))).round()
        assert grave(catch=wide("Chile (t),Peru (t)", *catches)) == []


@pytest.mark.parametrize(
    ("pots", "is_serious"),
    [
        (["NA", "NA", 300, 310, 290, 305], True),
        (["NA"] * 6, True),
        (["NA", "NA", 3, 4, 2, 3], False),
        (["", "-", 300, 310, 290, 305], False),
    ],
)
def test_an_unknown_catch_is_not_nothing(pots, is_serious):
    long = "year,fleet,catch_t\n" + "".join(
        f"{year},Trawl,{a}\n{year},Pots,{b}\n"
        for year, (a, b) in enumerate(zip(TONNES, pots, strict=True), 2001)
    )
    for text in (wide("Trawl (t),Pots (t)", TONNES, pots), long):
        assert grave(catch=text) == ["catch_marked_unknown"] * is_serious


def test_an_unknown_catch_under_a_known_total_or_in_an_empty_year():
    text = "Year,Trawl (t),Pots (t),Total\n2001,NA,NA,90\n2002,61,34,95\n2003,NA,NA,NA"
    assert grave(catch=text) == []


@pytest.mark.parametrize("last", ["+gp", "X.gp", "Plus group", ">=8", "≥ 8", ">7", "8 and over"])
def test_a_plus_group_by_any_name(last):
    found = read(age_frequency=f"Year,6,7,{last},Total\n2001,9,14,5,28")
    assert found.tables == read(age_frequency="Year,6,7,8+\n2001,9,14,5").tables


def test_a_bad_class_is_blamed_on_its_header():
    assert refusal(age_frequency="Year,<6,6,7\n2001,2,9,14").row == 1


@pytest.mark.parametrize(
    ("name", "count", "is_lost"), [("Rest", 5, 1), ("N", 23, 0), ("Hauls", 5, 0)]
)
def test_counts_left_unread(name, count, is_lost):
    assert grave(age_frequency=f"Year,6,7,{name}\n2001,9,14,{count}") == ["data_not_used"] * is_lost


@pytest.mark.parametrize("name", ["Winter RSE", "Winter PSE", "Winter StdErr", "L95", "U90", "lwr"])
@pytest.mark.parametrize("series", ["Winter", "Biomass"])
def test_an_error_or_a_bound_is_no_series(series, name):
    text = wide(f"{series},{name}", TONNES, (12, 31, 17, 22, 19, 14))
    assert [row[-1] for row in rows(indices=text)] == [*TONNES]
    assert grave(indices=text) == []


@pytest.mark.parametrize(
    ("name", "series"),
    [
        ("Pot CPUE (2021 revised)", "Pot CPUE"),
        ("Pot CPUE [1990-2021]", "Pot CPUE"),
        ("Pot CPUE (North, 2021)", "Pot CPUE (North)"),
        ("Pot CPUE (North) 2021", "Pot CPUE (North)"),
    ],
)
def test_a_series_name_keeps_its_brackets_whole(name, series):
    assert series_name(name) == series


def test_unsexed_fish_are_no_total():
    text = "year,sex,age,aged\n2001,female,3,8\n2001,male,3,5\n2002,both,3,11"
    assert read(age_frequency=text).warnings == []
