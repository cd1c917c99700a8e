"""The pages: what each opens with, and the schemas that it starts from."""

from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from tacline.service.ingest.schema.rows import TABLES
from tacline.service.queue.kinds import KINDS
from tools.openapi import Node
from tools.reference import commands, findings
from tools.reference.markdown import anchor, prose, table
from tools.reference.schemas import Schemas, heading, references
from tools.reference.units import UNITS

FOLDER = Path(__file__).parents[2] / "docs/reference"
_NOTICE = "<!-- Written by `python -m tools.reference`. Edit the docstrings, and run it again. -->"
_PAGES = {
    "jobs.md": ("Jobs", "The request of each kind of job, for `POST /v1/jobs`."),
    "results.md": ("Results", "What each kind of job gives, from `GET /v1/jobs/{id}/result`."),
    "findings.md": (
        "Findings",
        "Every code of a finding, with its usual level and what to do.",
    ),
    "procedures.md": ("Procedures", "Rules, their estimators, and limits on the TAC."),
    "operating-models.md": (
        "Operating models",
        "The stock, its fleets and history, and its sampling.",
    ),
    "data.md": (
        "Data tables and uploads",
        "The columns of each table, and the options of an upload.",
    ),
    "fisheries.md": ("Fisheries", "A fishery's settings, and its record of advice and decisions."),
    "routes.md": (
        "Routes",
        "Every HTTP route with its parameters, and the other bodies and errors.",
    ),
    "commands.md": ("Commands", "The `tacline` command, with its arguments and options."),
}


def pages(document: Node) -> dict[str, str]:
    """The text of each file, by its name."""
    results = {
        kind: [_name(each, document) for each in get_args(job.result_type) or [job.result_type]]
        for kind, job in KINDS.items()
    }
    rows = {name: _name(row, document) for name, row in TABLES.items()}
    paths = document["paths"]
    # In the order of their claims: a procedure's assessment holds parts of an operating model.
    roots = {
        "operating-models.md": ["OperatingModel"],
        "procedures.md": ["Procedure"],
        "findings.md": ["Finding"],
        "jobs.md": [_name(job, document) for job in KINDS.values()],
        "data.md": [
            *rows.values(),
            "FileUpload",
            "JsonUpload",
            "ReadOptions",
            "Dataset",
            "Preview",
        ],
        "results.md": [name for names in results.values() for name in names],
        "routes.md": ["Problem", "JobState"],
        "fisheries.md": ["FisherySpec"],
    }
    roots["fisheries.md"] += [
        name
        for name in references([paths[p] for p in paths if p.startswith("/v1/fisheries")])
        if name not in roots["routes.md"]
    ]
    schemas = Schemas(document, roots, rest="routes.md")
    openings = {
        "jobs.md": [_kinds(schemas, roots["jobs.md"], results, "jobs.md")],
        "results.md": [_kinds(schemas, roots["jobs.md"], results, "results.md")],
        "data.md": [_tables(schemas, rows)],
        "routes.md": [*_routes(schemas, paths)],
        "findings.md": [*findings.sections()],
        "commands.md": [*commands.sections()],
    }
    found = {"index.md": [*_index(schemas)]}
    for page, (title, words) in _PAGES.items():
        opening = (
            f"{words} The [index](index.md) says how to read the tables, and defines each unit."
        )
        found[page] = [f"# {title}", opening, *openings.get(page, ()), *schemas.sections(page)]
    return {
        page: "\n\n".join(filter(None, [title, _NOTICE, *parts])) + "\n"
        for page, (title, *parts) in found.items()
    }


def _name(model: type, document: Node) -> str:
    """FastAPI adds the module to a name that two classes share."""
    if model.__name__ in document["components"]["schemas"]:
        return model.__name__
    return f"{model.__module__}.{model.__name__}".replace(".", "__")


def _first_words(node: Node) -> str:
    return prose(node.get("description", "").partition("\n\n")[0])


def _kinds(schemas: Schemas, jobs: list[str], results: dict[str, list[str]], page: str) -> str:
    return table(
        {
            "Kind": f"`{kind}`",
            "What it does": _first_words(schemas.all[job]),
            "Request": schemas.link(job, page),
            "Result": ", ".join(schemas.link(name, page) for name in names),
        }
        for job, (kind, names) in zip(jobs, results.items(), strict=True)
    )


def _tables(schemas: Schemas, rows: dict[str, str]) -> str:
    return table(
        {
            "Table": f"`{name}`",
            "Columns": schemas.link(row, "data.md"),
            "A row": _first_words(schemas.all[row]),
        }
        for name, row in rows.items()
    )


def _routes(schemas: Schemas, paths: Node) -> Iterator[str]:
    routes = {
        f"{method.upper()} {path}": operation
        for path, operations in paths.items()
        for method, operation in operations.items()
    }
    titles = {
        route: each["operationId"].replace("_", " ").capitalize() for route, each in routes.items()
    }
    yield table(
        {"Route": f"`{route}`", "What it does": f"[{title}](#{anchor(title)})"}
        for route, title in titles.items()
    )
    yield f"Any route may reply with a {schemas.link('Problem', 'routes.md')}, under a 4XX status or 503."
    for route, operation in routes.items():
        yield f"## {titles[route]}"
        yield f"`{route}`" + " needs no key." * (not operation["security"])
        yield from map(prose, operation.get("description", "").split("\n\n"))
        yield table(_parameter(schemas, each) for each in operation.get("parameters", ()))
        messages = {"Request": operation["requestBody"]} if "requestBody" in operation else {}
        messages |= {f"Reply {s}": r for s, r in operation["responses"].items() if s[0] in "23"}
        yield "\n".join(f"- {name}: {_body(schemas, each)}" for name, each in messages.items())


def _parameter(schemas: Schemas, given: Node) -> dict[str, str]:
    field = given["schema"] | {"description": given.get("description", "")}
    row = schemas.row(given["name"], field, given.get("required", False), "routes.md")
    return {"Parameter": f"{row.pop('Field')}<br>in the {given['in']}"} | row


def _body(schemas: Schemas, message: Node) -> str:
    forms = (
        f"{schemas.type_of(each['schema'], 'routes.md')}, as `{media}`"
        for media, each in message.get("content", {}).items()
    )
    return "; or ".join(forms) or "no body"


def _index(schemas: Schemas) -> Iterator[str]:
    yield "# Reference"
    yield "Every field, route and command of Tacline."
    yield table(
        {"Page": f"[{title}]({page})", "Holds": words} for page, (title, words) in _PAGES.items()
    )
    yield "## Reading a table of fields"
    yield (
        "- Under a field's type stand its range and its default. A number's unit ends its description.\n"
        "- A type that is a link is a JSON object, with the fields that the link leads to. Its name "
        "is only a heading, and is never sent.\n"
        "- A `list` is a JSON array. A `map` is a JSON object whose keys are names, such as those of "
        "fleets.\n"
        "- Where a field may be one of several objects, the object's `type` or `kind` says which.\n"
        "- A field that is not **required** may be left out. If it shows no default it is then null, "
        "and its description says what that means.\n"
        "- In a list or a map, the unit and the range of a number are those of each entry.\n"
        "- A dotted path names a field inside others, such as `stock.recruitment.sigma`."
    )
    yield "## Units"
    yield table({"Unit": unit, "Meaning": prose(words)} for unit, words in UNITS.items())
    yield "## Every object"
    names = sorted(schemas.all, key=lambda name: heading(name).lower())
    yield ",\n".join(schemas.link(name, "index.md") for name in names) + "."
