"""The assessment that a procedure fitted for an advice."""

from tacline.core.assessment import verdict
from tacline.core.procedures.signals.assessment import StockFit
from tacline.service.results.assessment import Assessed, Findings, assessed


class RefittedEstimate(Assessed):
    """As an `assess` job's result, with no posterior, diagnostics or `operating_model`."""

    faults: list[str]
    """Those of the warnings that flag the meta-rule check on the fit."""

    @property
    def outliers(self) -> tuple[()]:
        """Its warnings name the data that it misses, and no single records."""
        return ()


def refitted_estimate(found: StockFit) -> RefittedEstimate:
    """Of a fit to real data that gave a TAC."""
    [own] = found.each
    assert own.fit
    result = assessed(own.fit, Findings(None, [*own.doubts]))
    faults: list[str] = [
        *own.doubts,
        *verdict.misfits(own.fit, result.fits),
    ]
    if bound := [path for path, each in result.parameters.items() if each.status == "on_bound"]:
        faults.append(f"The assessment ended on a bound of {verdict.named(bound)}.")
    return RefittedEstimate(**dict(result) | {"operating_model": None}, faults=faults)
