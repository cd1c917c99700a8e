"""The descriptions that have no docstring to come from: parameters, forms and discriminators."""

from typing import Any

from tacline.service.ingest.files.names import FOLDER, SEVERAL, WORKBOOK
from tacline.service.ingest.schema.rows import TABLES

# By name, or by the first part of the route's path and the name. A route's own description wins.
_PARAMETERS = {
    "limit": "The most entries to list on one page. Unit: count.",
    "offset": "How many entries to skip. Unit: count.",
    "advice_id": "The id of an advice in the fishery's record, which is not the id of its job.",
    "datasets id": "The id of one version of a dataset.",
    "datasets dry_run": "Read and check the tables, but store nothing.",
    "datasets table": "The name of one of the dataset's tables, such as `catch`.",
    "procedures id": "The id of one version of a stored procedure.",
    "operating-models id": "The id of one version of a stored operating model.",
    "presets name": "The preset's name.",
    "presets kind": "List only the procedures, or only the operating models.",
    "imports id": "The import's id.",
    "jobs format": "Whether the rows come as JSON or as CSV.",
    "jobs id": "The job's id.",
    "jobs kind": "List only the jobs of this kind, such as `advice`.",
    "jobs status": "List only the jobs with this status.",
    "jobs table": "The name of a table in the job's report. An unknown name gets a list of them.",
    "fisheries id": "The fishery's id or name.",
    "fisheries year": "List only the advice for this TAC year. Unit: year.",
    "diagnostics status": "List only the checks with this status.",
    "home name": "List only the jobs whose name contains this text.",
    "home fishery": "List only the jobs of the fishery with this id or name.",
    "home kind": "List only the jobs of this kind, such as `advice`.",
    "home status": "List only the jobs with this status.",
    "home fisheries_offset": "How many fisheries to skip. Unit: count.",
    "home datasets_offset": "How many datasets to skip. Unit: count.",
}
_SEVERAL = "A workbook, zip or other file that holds several tables."
# By schema and field, for the models that are built at run time.
_FIELDS = {
    "Tables": {name: f"The rows of the table `{name}`." for name in TABLES},
    "JsonUpload": {"tables": "The rows of each table, by its name."},
    "FileUpload": {
        **{name: f"The file that holds the table `{name}`." for name in TABLES},
        WORKBOOK: f"{_SEVERAL} `{SEVERAL}` is another name for this part.",
        SEVERAL: f"{_SEVERAL} `{WORKBOOK}` is another name for this part.",
        FOLDER: "A file that is read if it proves to hold a table. Repeat the part for each file.",
        "options": "How to read the files: `ReadOptions`, as JSON text.",
    },
    "ImportForm": {
        "files": "The files of the Stock Synthesis or Casal2 runs, or one zip of them.",
        "runs": "Relative weights, by the path of each run's folder, report or log, as JSON text.",
    },
}


def describe(document: dict[str, Any]) -> None:
    for name, schema in document["components"]["schemas"].items():
        for field, found in schema.get("properties", {}).items():
            if words := _FIELDS.get(name, {}).get(field):
                found["description"] = words
            elif field in ("type", "kind") and "const" in found:
                words = f"Always `{found['const']}`, which tells this from its alternatives."
                found.setdefault("description", words)
    for path, operations in document["paths"].items():
        resource = path.removeprefix("/v1").split("/")[1] or "home"
        for parameter in (p for each in operations.values() for p in each.get("parameters", ())):
            name = parameter["name"]
            if words := _PARAMETERS.get(f"{resource} {name}", _PARAMETERS.get(name)):
                parameter.setdefault("description", words)
