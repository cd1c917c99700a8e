"""What went far from plan in a closed loop. `mse`, `tune` and `optimise` all report the same."""

from collections import Counter
from collections.abc import Iterator, Mapping

from tacline.core.evaluation.loop import Run
from tacline.core.findings import on_tests
from tacline.core.findings.warned import Warned, folded
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.projection import COLLAPSED
from tacline.core.procedures.procedure import Procedure

RARE = 0.05  # of replicates
_RARE_FAILURES = 0.01  # of decisions


def mishaps(
    model: OperatingModel, procedure: Procedure, run: Run, failures: Mapping[str, int]
) -> list[Warned]:
    """`failures` count the failed decisions by their cause."""
    return [
        *_failure_notes(run, failures),
        *what_happened(model, run, can_reopen=not procedure.must_scale),
    ]


def what_happened(model: OperatingModel, run: Run, *, can_reopen: bool = False) -> list[Warned]:
    start = len(model.history_years)
    # A stock that the history left low has collapsed under a procedure only if it falls further,
    # or never gets out.
    ahead = run.depletion[:, start + 1 :]
    no_better = (ahead < run.depletion[:, [start]]) | (ahead[:, -1:] < COLLAPSED)
    events = {
        on_tests.HISTORY_NOT_CAUGHT: (
            "the historical catch could not be taken in full: the stock is too small for it",
            run.shortfall[:, :start] > 0,
        ),
        on_tests.TAC_NOT_CAUGHT: (
            "the TAC could not be caught in full in some year",
            run.shortfall[:, start:-1] > 0,
        ),
        on_tests.COLLAPSE: (
            f"the stock collapsed to under {COLLAPSED:.0%} of its unfished level",
            (ahead < COLLAPSED) & no_better,
        ),
        on_tests.CLOSED: (
            "the TAC fell to zero" + ", from where the rule cannot raise it" * (not can_reopen),
            run.tac[:, start:] == 0,
        ),
        on_tests.NO_RECAPTURES: (
            "some fished year had tags at liberty but no recaptures",
            run.no_recaptures,
        ),
    }
    found = []
    for code, (words, event) in events.items():
        if count := int(event.any(1).sum()):
            said = code(f"In {count} of {len(run.tac)} replicates {words}.")
            mild = count <= RARE * len(run.tac) or (code is on_tests.CLOSED and can_reopen)
            found.append(said.but(level="note") if mild else said)
    return found


def _failure_notes(run: Run, failures: Mapping[str, int]) -> Iterator[Warned]:
    """One for them all. Causes that differ only in their years are one cause."""
    commonest = (on_tests.DECISIONS_FAILED(why) for why, _ in Counter(failures).most_common())
    causes = Counter({alike[0]: sum(failures[why] for why in alike) for alike in folded(commonest)})
    if not causes:
        return
    (first, _), *others = causes.most_common()
    words = f"{causes.total()} decisions kept the old TAC. {first}"
    if others:
        words += f" Of them, {sum(n for _, n in others)} had other causes, such as: {others[0][0]}"
    said = on_tests.DECISIONS_FAILED(words)
    yield said.but(level="note") if run.failed.mean() <= _RARE_FAILURES else said
