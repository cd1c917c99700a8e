"""The sections that say how far a simulation can be trusted."""

from tacline.service.results.mse import Mse
from tacline.service.work.document import Row, Section, Table
from tacline.service.work.simulation import ModelResult

_COUNTS = {"tags": "Tags", "gene_tags": "Gene tags", "kin": "Kin"}
_SOURCES = _COUNTS | {
    "cpue": "Index",
    "lengths": "Lengths",
    "ages": "Ages",
    "ages_at_length": "Ages at length",
}


def checks_section(result: ModelResult) -> Section:
    rows: list[Row] = [
        {
            "data": _SOURCES[found.source],
            "quantity": found.quantity,
            "real": round(found.observed) if found.source in _COUNTS else found.observed,
            "model": found.expected,
            "probability": round(found.probability, 3),
            "status": "review" if found.flagged else "ok",
        }
        for found in result.model_checks
    ]
    words = (
        "The model is run as it stands, with nothing fitted. The probability is that of a value at "
        "least as far from the model's. Where the status is review, mend the model before you rely on it."
    )
    return Section("The model against the real data", [words, Table("model_checks", rows)])


def bias_section(mse: Mse) -> Section:
    found = [(result, each) for result in mse.results for each in result.estimator_bias]
    rows: list[Row] = [
        {
            "procedure": result.procedure,
            "scenario": result.scenario,
            "estimator": each.estimator.replace("_", " "),
            "quantity": each.quantity.replace("_", " "),
            "bias_%": round(100 * each.bias, 1),
            "p05_%": round(100 * each.relative_error.p05, 1),
            "p95_%": round(100 * each.relative_error.p95, 1),
        }
        for result, each in found
    ]
    truths = {each.quantity.replace("_", " ").capitalize(): each.truth for _, each in found}
    words = (
        "How far the estimates that the rule reads lie from the simulated truth: the median, and the "
        "central 90%. Tuning takes up a steady bias, so a tuned target suits only the model that it "
        "was tuned on."
    )
    meanings = [f"{quantity}: {truth[0].lower()}{truth[1:]}." for quantity, truth in truths.items()]
    parts: list[str | Table] = [words, Table("estimator_bias", rows), *meanings]
    return Section("Bias of the estimators", parts if rows else [])
