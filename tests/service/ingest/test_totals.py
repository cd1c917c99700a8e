"""Sums are left out whatever they are called, and data are not lost to a coincidence."""

import pytest

from tests.support.uploads import read, refusal, rows

PARTS = {2011: {"East": 131, "West": 412}, 2012: {"East": 207, "West": 388}}
RELEASES = [(year, name, count) for year, parts in PARTS.items() for name, count in parts.items()]


def text(*records, header="year,region,released"):
    return "\n".join([header, *(",".join(map(str, record)) for record in records)])


@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize(
    "label", ["All", "all", "All areas", "TOTAL", "Ensemble", "合計", "Macquarie", ""]
)
def test_a_region_that_is_the_sum_is_left_out_and_counted(label, place):
    records = []
    for year, parts in PARTS.items():
        own = [(year, *pair) for pair in parts.items()]
        records += [*own[:place], (year, label, sum(parts.values())), *own[place:]]
    assert rows(releases=text(*records)) == RELEASES
    assert read(releases=text(*records)).summaries["releases"].reading.rows_left_out == {"total": 2}


@pytest.mark.parametrize("label", ["All fleets (t)", "Total catch", "Kaikki (t)"])
@pytest.mark.parametrize("totals", [(1543.9, 2595.3), (1544, 2595), (1540, 2600)])
def test_a_column_that_is_the_sum_is_left_out_though_rounded(label, totals):
    content = f"Year,{label},Pots (t),Trawl (t)\n2011,{totals[0]},1131.4,412.5\n2012,{totals[1]},2207.2,388.1\n"
    found = read(catch=content)
    assert {row["fleet"] for row in found.tables["catch"]} == {"Pots", "Trawl"}
    assert found.summaries["catch"].reading.columns_left_out == {label: "total"}


@pytest.mark.parametrize(
    ("table", "content", "kept"),
    [
        ("tac", "year,tac\nYhteensä kaikki,320\n2011,150\n2012,170\n", 320),
        ("catch", "year,catch_t\n2001,151\n2002,172\n2000s,323\n2011,113\n2012,134\n2010s,247\nTotal,570\n", 570),
        ("catch", "year,region,fleet,catch_t\n2011,N,a,15\n2011,N,b,17\n2011,N,Subtotal,32\n2011,S,a,9\n2011,S,Subtotal,9\n2011,Total,,41\n", 41),
        ("catch", "Year,Pots,Beam trawl,Otter trawl,Trawl total,Total\n2011,3,15,17,32,35\n", 35),
        ("catch", "year,region,catch_t\n2011,a,315.2\n2011,b,171.1\n2011,Inner,486.3\n2011,c,90.4\n2012,a,115.2\n2012,b,271.6\n2012,Inner,386.8\n2012,c,50\n", 1013.5),
        ("releases", "Year,North,South,Both\n2011,13,41,54\n2012,20,,20\nTotal,33,41,74\n", 74),
        ("recaptures", "Release year,2012,2013,Total\n2011,14,5,19\n2012,,3,3\nSumma,14,8,22\n", 22),
        ("length_frequency", "length,sex,n\n60,F,14\n60,M,9\n60,Combined,23\n", 23),
        ("length_frequency", "year,length,n\n2011,60,14\n2011,70,9\nTotal,130,23\n", 23),
        ("tac", "year,tac\n2001,15\n2002,17\n2001-2005,32\n2006,11\n", 43),
        ("sets", "year,hooks,catch_n\n2011,900,14\n2011,800,9\nTotal,1700,23\n", 23),
    ],
    ids=range(11),
)  # fmt: skip
def test_totals_and_subtotals_in_every_layout(table, content, kept):
    names = ("tac_t", "catch_t", "released", "recaptured", "measured", "catch_n")
    stored = read(**{table: content}).tables[table]
    assert sum(row.get(name, 0) for row in stored for name in names) == pytest.approx(kept)


@pytest.mark.parametrize(
    ("table", "content", "place"),
    [
        ("releases", text(*RELEASES, (2012, "All areas", 596)), (6, "region")),
        ("releases", text(*RELEASES, ("Total", "", 900)), (6, "year")),
        ("catch", "Year,Pots,Trawl,Total\n2011,10,40,60\n", (2, "Total")),
        ("catch", "Year,Pots,Trawl,Total\n2011,10,NA,60\n", (2, "Total")),
        ("recaptures", "Release year,2012,2013,Total\n2011,14,5,29\n", (2, "Total")),
    ],
    ids=range(5),
)
def test_a_total_that_does_not_add_up_is_refused(table, content, place):
    fault = refusal(**{table: content})
    assert ((fault.row, fault.column), "add up to" in fault.message) == (place, True)


@pytest.mark.parametrize(
    ("counts", "warned"),
    [
        ([(310, 310), (275, 275), (120, 120)], False),
        ([(0, 310, 310), (0, 275, 275)], False),
        ([(0, 0, 0), (0, 0, 0)], False),
        ([(1, 2, 3), (40, 17, 22)], False),
        ([(1, 2, 3)], True),
        ([(1, 2, 3), (2, 3, 5)], True),
        ([(100, 100, 200), (150, 150, 300), (250, 250, 500)], True),
    ],
)
def test_a_coincidence_drops_nothing(counts, warned):
    records = [
        (2011 + at, *pair)
        for at, each in enumerate(counts)
        for pair in zip("abc", each, strict=False)
    ]
    assert rows(releases=text(*records)) == records
    assert bool(read(releases=text(*records)).warnings) == warned


def test_names_that_only_sound_like_totals_are_kept():
    records = [(2011, "All Saints Bay", 7), (2011, "Sumner", 12)]
    assert rows(releases=text(*records)) == records
    early = "year,fleet,catch_t\n1990,Total,7\n2011,a,15\n2011,b,17\n2011,Total,32\n"
    assert rows(catch=early) == [(1990, "Total", 7), (2011, "a", 15), (2011, "b", 17)]
    assert "not a number" in refusal(tac="year,tac\n2011,130\n2012,170\n2013 est,300\n").message


def test_one_year_is_too_little_to_go_on_and_an_option_settles_it_either_way():
    records = [*RELEASES[:2], (2011, "Xenia", 543)]
    assert "totals; if not, in not_totals" in refusal(releases=text(*records)).message
    assert rows({"totals": ["Xenia"]}, releases=text(*records)) == records[:2]
    assert rows({"not_totals": ["Xenia"]}, releases=text(*records)) == records


def test_a_total_with_one_slip_is_asked_about():
    sums = [(2011, "Xenia", 543), (2012, "Xenia", 595), (2013, "Xenia", 999)]
    records = [*RELEASES, (2013, "East", 300), (2013, "West", 201), *sums]
    assert "may be the sum" in refusal(releases=text(*records)).message


def test_adding_rows_up_does_not_add_their_total():
    options = {"sum_rows": True}
    for label in ("All", "", "13"):
        months = f"year,month,catch_t\n2011,1,151\n2011,2,172\n2011,{label},323\n"
        months += f"2012,1,251\n2012,2,102\n2012,{label},353\n"
        assert rows(options, catch=months) == [(2011, 323), (2012, 353)]
    assert refusal(options, catch="year,catch_t\n2011,151\n2011,172\n2011,323\n").row == 4
