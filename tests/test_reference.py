"""Every field is described, every number has a unit, and the reference pages are current."""

import re
from collections import Counter
from copy import deepcopy

import pytest

from tools.openapi import current
from tools.reference.markdown import anchor
from tools.reference.pages import FOLDER, pages
from tools.reference.schemas import heading, leaves, references
from tools.reference.units import UNITS, parted

# Their numbers are in "the quantity's" unit, so the field that holds one must say what that is.
CARRIERS = {
    *("Distribution", "Band", "Trajectory", "Value", "ParameterValue", "Pair", "Paired"),
    *("Expected", "ProductionInterval", "BoundedPrior", "SoftPrior", "Switched"),
}
# What a field's name promises.
ENDINGS = {
    r".+_t": {"tonnes", "tonnes per year"},
    r".+_cm": {"cm"},
    r".+_kg": {"kg"},
    r".+_m": {"metres"},
    r"(?!.*by_)(.+_)?year": {"year"},
    r"(.+_)?cv": {"CV"},
}
LEANING = r"^(Of|Or|Its|The same(?! name)|Likewise|Then|This and)\b|\b[Ll]ikewise\b"


@pytest.fixture(scope="module")
def document():
    return current()


@pytest.fixture(scope="module")
def written(document):
    return pages(document)


def fields(document):
    for name, schema in document["components"]["schemas"].items():
        for field, found in schema.get("properties", {}).items():
            yield name, field, found
    for operations in document["paths"].values():
        for operation in operations.values():
            for each in operation.get("parameters", ()):
                described = each["schema"] | {"description": each.get("description", "")}
                yield operation["operationId"], each["name"], described


def faults(name, field):
    words, unit = parted(field.get("description", ""))
    if len(re.findall(r"[A-Za-z]{2,}", words)) < 2:
        yield "has no description"
    if re.search(LEANING, words):
        yield "leans on its neighbour"
    is_number = any(each.get("type") in ("number", "integer") for each in leaves(field))
    if is_number or unit or CARRIERS.intersection(references(field)):
        if unit not in UNITS:
            yield "must end with 'Unit: X.', for an X in tools/reference/units.py"
        elif any(re.fullmatch(end, name) and unit not in units for end, units in ENDINGS.items()):
            yield "has a unit that its name belies"


def test_every_field_is_described_and_every_number_has_a_unit(document):
    found = [
        f"{of}.{name} {why}" for of, name, field in fields(document) for why in faults(name, field)
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("field", "description", "fault"),
    [
        ({"type": "string"}, "", "no description"),
        ({"type": "number"}, "λ. Unit: tonnes.", "no description"),
        ({"type": "number"}, "The same, but larger. Unit: tonnes.", "leans"),
        ({"type": "number"}, "The catch in each year.", "must end"),
        ({"type": "number"}, "The catch. Unit: tons.", "must end"),
        ({"type": "number"}, "The catch. Unit: kg.", "belies"),
        ({"anyOf": [{"items": {"type": "integer"}}, {"type": "null"}]}, "The catch.", "must end"),
        ({"patternProperties": {".": {"type": "number"}}}, "The catch.", "must end"),
        ({"$ref": "#/components/schemas/Band"}, "The catch.", "must end"),
    ],
)
def test_a_poor_description_is_caught(field, description, fault):
    [found] = faults("catch_t", field | {"description": description})
    assert fault in found


def test_the_committed_pages_are_current(written):
    committed = {page.name: page.read_text(encoding="utf-8") for page in FOLDER.glob("*.md")}
    stale = [name for name in committed | written if committed.get(name) != written.get(name)]
    assert not stale, "Run python -m tools.reference"


def headings(text):
    return re.findall(r"^#+ (.+)$", text, re.MULTILINE)


def test_each_schema_stands_once(document, written):
    counts = Counter(each for text in written.values() for each in headings(text))
    names = [heading(name) for name in document["components"]["schemas"]]
    assert len(set(names)) == len(names)
    assert [name for name in names if counts[name] != 1] == []


def test_every_link_leads_to_one_heading(written):
    anchors = {page: Counter(map(anchor, headings(text))) for page, text in written.items()}
    for page, text in written.items():
        for target, fragment in re.findall(r"[^\\]\]\(([^)#]*)#?([^)]*)\)", text):
            assert (target or page) in written, (page, target)
            assert not fragment or anchors[target or page][fragment] == 1, (page, target, fragment)


def test_a_row_gives_type_range_default_and_unit(written):
    [row] = re.findall(
        r"^\| \*\*max_harvest_rate\*\* .*", written["operating-models.md"], re.MULTILINE
    )
    assert "| number<br>> 0, &lt; 1<br>default: `0.9` |" in row
    assert row.endswith("**Unit: share per year.** |")


def test_a_new_schema_finds_a_page(document):
    document = deepcopy(document)
    schemas = document["components"]["schemas"]
    schemas["Predation"] = schemas["Stray"] = {"properties": {}}
    schemas["Stock"]["properties"]["predation"] = {"$ref": "#/components/schemas/Predation"}
    found = pages(document)
    assert "Predation" in headings(found["operating-models.md"])
    assert "Stray" in headings(found["routes.md"])
