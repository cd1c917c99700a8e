"""Where public names have moved to. Their old import paths keep working."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any, cast

# Each line is an old folder, a new one, and the modules that went there: `old=new` if renamed.
# A module that was split is listed for each of its homes. The first that has a name gives it.
_TABLE = """
core core.data observations samples samples=observations seasons
core core.replicates arrays drawn streams summaries
core core.specs spec=base faults paths unfilled
core.assessment core.assessment assumed=recurring_model
core.estimators core.data gene_tags=checks
core.estimators.brownie core.estimators.brownie start=first_guess
core.estimators.kin core.estimators.kin start=first_guess
core.evaluation core.evaluation start=history statistics=mishaps
core.evaluation core.model changes monitoring operating_model record scenarios timeline
core.evaluation core.model uncertainty world
core.evaluation core.replicates summaries
core.evaluation.choosing core.evaluation.choosing finding=conclusion
core.model core.model findings=doubts
core.stock core.stock fleets=curves
. . cli.remote=released service.settings=released service.reports.charts=released
. . service.ingest.procedure_inputs=released service.reports.mse.report=released
. . service.advice.change=released service.advice.fits=released service.advice.review=released
. . service.advice.monitoring=released service.advice.question=released service.advice=released
service service.client client=typed client=connection client=given_data
service service.client connection given_data request_files starting=new_request
service service.ingest datasets given_data=files.names
service service.pages csv_export
service service.queue broker
service service.store access pruning
service service.work references
service.advice core.review change question
service.advice service.jobs.mse review=reference
service.api service.work examples
service.fisheries service.fisheries record=entries
service.imports service.imports finding=locating
service.ingest core.procedures procedure_inputs=inputs
service.ingest service.ingest.arrays age_samples export observations
service.ingest service.ingest.files archives cells excel_errors grid number_formats opendocument
service.ingest service.ingest.files text_files workbook_process workbooks
service.ingest service.ingest.layout groups header_rows headers layouts=header_search records=body
service.ingest service.ingest.layout row_numbers shapes sideways sources vocabulary
service.ingest service.ingest.schema measuring=units options tables=rows
service.ingest service.ingest.tables checks dataset=assembly merging reader reading=account
service.ingest service.ingest.tables sample_checks splicing
service.ingest service.ingest.totals row_labels summing=sums wide_columns
service.ingest service.ingest.values conversions values=parsing
service.ingest.measuring service.ingest.layout unit_columns unit_text
service.ingest.measuring service.ingest.schema measures units
service.ingest.measuring service.ingest.values magnitudes meanings scales title_units titles
service.ingest.measuring service.ingest.values unlisted unstated
service.ingest.summing service.ingest.totals ledger sums totals=search
service.jobs service.jobs.mse mse=job mse=reference
service.jobs service.pages mse_downloads
service.jobs service.queue kinds renewal runner submission
service.jobs service.results advice age_composition ccamlr genetic_estimates mse reference_points
service.jobs service.results standardise_cpue=cpue_index tag_design tag_estimate tune
service.jobs service.work inputs kind simulation
service.reports service.pages catalogue=jobs dataset fishery imports mse_downloads pages=html
service.reports service.pages tables tidy
service.reports service.reports first_page=adoption fitted=residuals fitting=clipping simulations=mse.report
service.reports service.work document
service.results service.results fits=decision_fits
service.work service.work starting_model=model_to_fit starts=histories
"""
MOVES: dict[str, list[str]] = {}
for _old, _new, *_modules in map(str.split, _TABLE.strip().splitlines()):
    for _was, _, _now in (each.partition("=") for each in _modules):
        MOVES.setdefault(f"{_old}.{_was}".strip("."), []).append(
            f"{_new}.{_now or _was}".strip(".")
        )


def moved(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, for the names that it has lost."""

    def find(name: str) -> Any:
        if name.startswith("__") and name != "__all__":
            raise AttributeError(name)
        own = vars(sys.modules[module])
        homes = (import_module(f"tacline.{at}") for at in MOVES[module.removeprefix("tacline.")])
        if name == "__all__":
            return sorted({n for each in (own, *map(vars, homes)) for n in each if n[0] != "_"})
        if not PathFinder.find_spec(
            name, own.get("__path__", [])
        ):  # a module of its own comes first
            for home in (each for each in homes if hasattr(each, name)):
                return getattr(home, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class OldPaths:
    """A finder and loader, without their slow `importlib.abc`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        if not name.startswith("tacline.") or name.removeprefix("tacline.") not in MOVES:
            return None
        if (spec := PathFinder.find_spec(name, path)) and spec.origin:  # it keeps some names
            cast(Any, spec.loader).create_module = self.create_module
            return spec
        return ModuleSpec(name, cast(Any, self), is_package=True)

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = ModuleType(spec.name)
        vars(module)["__getattr__"] = moved(spec.name)
        return module

    def exec_module(self, module: ModuleType) -> None:
        """A module that is gone has no code."""


def install() -> None:
    sys.meta_path.insert(0, OldPaths())
