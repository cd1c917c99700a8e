"""What was said of a dataset is said again by every result that rests on it."""

from uuid import uuid4

from tests.support.files import MACQUARIE
from tests.support.uploads import zipped

NOTED = "year,region,released,tagger\n"
WARNING = "releases: Columns not used: tagger."
ESTIMATOR = {"type": "brownie", "natural_mortality": 0.13}


def upload(api, name, base="", **files):
    return api.ok("POST", "/v1/datasets", data={"name": name, "base": base}, files=files)


def test_a_warning_follows_its_table_into_new_versions_results_and_reports(api):
    name, lines = uuid4().hex, (MACQUARIE / "releases.csv").read_text().splitlines()[1:]
    releases = (NOTED + "".join(f"{line},Ana\n" for line in lines)).encode()
    stray = b"year,region,catch_t\n2001,Nrth,5\n"
    first = upload(api, name, tables=zipped({"releases.csv": releases, "catch.csv": stray}))
    assert len(first["warnings"]) == 2

    tables = {table: (MACQUARIE / f"{table}.csv").read_bytes() for table in ("recaptures", "catch")}
    second = upload(api, name, "latest", **tables)
    carried, fleets_spans = second["warnings"]
    assert carried == WARNING
    advice = {"procedure": {"preset": "macquarie-mp1"}, "tac_year": 2018, "current_tac": 450}
    for request in ({"kind": "estimate", "estimator": ESTIMATOR}, {"kind": "advice", **advice}):
        result = api.run(dataset=second["id"], **request)
        assert f"In the dataset, {WARNING}" in result["warnings"]
        assert WARNING in api.get(f"/v1/jobs/{result['provenance']['job_id']}/report").text

    mended = upload(api, name, "latest", releases=(MACQUARIE / "releases.csv").read_bytes())
    assert mended["warnings"] == [fleets_spans]


def test_a_warning_follows_the_history_of_a_model(api):
    catch = (MACQUARIE / "catch.csv").read_text().replace("catch_t", "catch").encode()
    dataset = upload(api, uuid4().hex, catch=catch)
    model = {"preset": "macquarie-2017", "set": {"history.dataset": dataset["id"]}}
    result = api.run(kind="ccamlr", operating_model=model, replicates=20, seed=1)
    assert f"In the dataset, {dataset['warnings'][0]}" in result["warnings"]
