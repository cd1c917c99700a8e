import csv
import io
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from tests.support.service import faults

RELEASES = "year,region,released\n2001,N,100\n2002,N,50\n"
HEADER = "release_year,release_region,recapture_year,recapture_region,recaptured\n"
RECAPTURES = HEADER + "2001,N,2002,N,7\n2001,N,2003,N,3\n2002,N,2003,N,4\n"


def post(api, name="files", fields=None, **tables):
    files = {table: (f"{table}.csv", text.encode()) for table, text in tables.items()}
    return api.post("/v1/datasets", data={"name": name, **(fields or {})}, files=files)


@pytest.mark.parametrize(
    ("tables", "place", "words"),
    [
        (
            {"recaptures": HEADER + "2002,N,2003,N,10\n2002,N,2004,N,41\n"},
            ("recaptures", 3, "recaptured"),
            "51 recaptures in all, but only 50",
        ),
        (
            {"recaptures": HEADER + "2002,N,2001,N,1\n"},
            ("recaptures", 2, "recapture_year"),
            "before its release",
        ),
        (
            {"recaptures": RECAPTURES + "1999,N,2003,N,1\n"},
            ("recaptures", 5, "release_year"),
            "No tags were released in 1999",
        ),
        (
            {"recaptures": HEADER + "2001,S,2003,N,1\n"},
            ("recaptures", 2, "release_region"),
            "in region 'S'",
        ),
        (
            {"recaptures": HEADER + "2001,N,2003,n,1\n"},
            ("recaptures", 2, "recapture_region"),
            "spelled 'N'",
        ),
        (
            {"recaptures": "release_year,recapture_year,recaptured\n2001,2002,1\n"},
            ("recaptures", 2, "release_region"),
            "Give regions throughout",
        ),
        ({"releases": RELEASES + "2003,N,-1\n"}, ("releases", 4, "released"), "-1"),
        ({"releases": RELEASES + "2003,N,2.5\n"}, ("releases", 4, "released"), "2.5"),
        ({"releases": RELEASES + "2003,N,\n"}, ("releases", 4, "released"), ""),
        ({"releases": RELEASES + "2003,,5\n"}, ("releases", 4, "region"), ""),
        ({"releases": RELEASES + "2001,N,5\n"}, ("releases", 4, "year"), "Row 2 has the same"),
        ({"releases": RELEASES + "20016,N,5\n"}, ("releases", 4, "year"), "20016"),
        ({"releases": RELEASES + "216,N,5\n"}, ("releases", 4, "year"), "mistyped"),
        ({"releases": "year,region\n2001,N\n"}, ("releases", 1, "released"), "missing"),
        ({"catch": "year,catch_t\n2001,inf\n"}, ("catch", 2, "catch_t"), "'inf'"),
        (
            {"catch": "year,region,catch_t\n2002,N,0\n"},
            ("recaptures", 2, "recapture_year"),
            "nothing was caught",
        ),
        ({"catches": "year,catch_t\n2001,5\n"}, ("catches", None, None), "no such table"),
    ],
)
def test_bad_data_are_placed_and_nothing_is_stored(api, tables, place, words):
    name = uuid4().hex
    [fault] = faults(post(api, name, **{"releases": RELEASES, "recaptures": RECAPTURES} | tables))
    assert (fault["table"], fault.get("row"), fault.get("column")) == place
    assert words in fault["message"]
    assert api.ok("GET", "/v1/datasets", params={"name": name})["total"] == 0


def test_faults_in_several_tables_come_in_one_reply(api):
    tables = {
        "releases": [{"year": 2001, "released": 5}, {"year": 2002, "released": True}],
        "tac": [{"year": 2001, "tac_t": -4}],
    }
    found = faults(api.post("/v1/datasets", json={"name": "x", "tables": tables}))
    assert [(f["table"], f["row"], f["column"]) for f in found] == [
        ("releases", 2, "released"),
        ("tac", 1, "tac_t"),
    ]


def test_the_hash_follows_the_content_and_not_its_form(api):
    def sha(recaptures):
        return post(api, releases=RELEASES, recaptures=recaptures).json()["sha256"]

    rows = {"releases": RELEASES, "recaptures": RECAPTURES}
    rows = {name: list(csv.DictReader(io.StringIO(text)))[::-1] for name, text in rows.items()}
    assert api.upload(rows)["sha256"] == sha(RECAPTURES)
    assert sha(RECAPTURES.replace(",7", ", 7.0") + "2002,N,2002,N,0\n") == sha(RECAPTURES)
    assert sha(RECAPTURES.replace(",7", ",8")) != sha(RECAPTURES)
    assert sha(RECAPTURES + "2002,N,2004,N,0\n") != sha(RECAPTURES)


def test_a_new_version_carries_tables_over_and_is_checked_against_them(each_api):
    name = uuid4().hex
    first = post(each_api, name, releases=RELEASES).json()
    for base in ("1", first["id"], "latest"):
        later = post(each_api, name, {"base": base}, recaptures=RECAPTURES).json()
        assert later["tables"]["releases"]["carried_over"]
    assert (first["version"], later["version"]) == (1, 4)
    assert each_api.ok("GET", f"/v1/datasets/{first['id']}") == first
    found = faults(post(each_api, name, {"base": "4"}, releases="year,region,released\n2001,N,99"))
    assert "carried over" in found[0]["message"]
    assert faults(post(each_api, name, {"base": "9"}, releases=RELEASES))[0]["field"] == "base"


def test_uploads_at_the_same_time_get_different_versions(each_api):
    name = uuid4().hex
    with ThreadPoolExecutor(6) as pool:
        replies = pool.map(lambda _: post(each_api, name, releases=RELEASES), range(6))
    assert sorted(reply.json()["version"] for reply in replies) == [1, 2, 3, 4, 5, 6]


def test_lists_are_paged_newest_first(api):
    name = uuid4().hex
    for _ in range(5):
        post(api, name, releases=RELEASES)
    versions, path = [], f"/v1/datasets?name={name}&limit=2"
    while path:
        page = api.ok("GET", path)
        versions.append([item["version"] for item in page["items"]])
        path = page["next"]
    assert versions == [[5, 4], [3, 2], [1]]


def test_unused_columns_and_stray_regions_are_reported(api):
    catch = "year,region,catch_t,vessel\n2001,Nrth,5,A\n"
    warnings = " ".join(post(api, releases=RELEASES, catch=catch).json()["warnings"])
    assert "vessel" in warnings
    assert "'Nrth'" in warnings


def test_a_downloaded_table_keeps_a_formula_as_text(api):
    dataset = post(api, releases="year,region,released\n2001,=1+1,5\n").json()
    text = api.get(f"/v1/datasets/{dataset['id']}/tables/releases.csv").text
    assert text.splitlines() == ["year,region,released", "2001,'=1+1,5"]
