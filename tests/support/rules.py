"""Short ways to put a rule to some data."""

import numpy as np

from tacline.core.data.observations import Abundance, Catch, Observations, Series
from tacline.core.procedures.procedure import Procedure, decide

LAST = 2020


def series(values, cv=None):
    """It ends in LAST. None is a gap."""
    values = np.atleast_2d(np.array(values, dtype=float))
    first = LAST + 1 - values.shape[1]
    cvs = np.broadcast_to(np.array(cv, dtype=float), values.shape)
    return Abundance(first, values, Series(first, cvs))


def data(catch=None, cpue=None, **indices):
    caught = catch and Catch(LAST + 1 - len(catch), series(catch).values[..., None], ("all",))
    named = {n: v if isinstance(v, Series) else series(v) for n, v in indices.items()}
    return Observations(catch=caught, cpue=cpue and series(cpue), indices=named)


def formula(tac=None, *, procedure=None, steps=None, **rule):
    steps = (steps or {}) | ({} if tac is None else {"tac": tac})
    rule = {"type": "formula", "steps": steps, **rule}
    return Procedure.model_validate({"rule": rule, **(procedure or {})})


def advise(procedure, seen=None, current=100, year=LAST + 1):
    return decide(procedure, seen or Observations(), year, np.atleast_1d(current).astype(float))


OMP_2020 = {
    "type": "formula",
    "parameters": {"cpue_target": 0.76, "recapture_target": 44, "lambda": 1, "gamma": 1},
    "steps": {
        "mu": 'mean(index("cpue", 3))',
        "s": "slope(cumsum(recaptures(5)))",
        "by_cpue": "max(1 + lambda * (mu - cpue_target) / cpue_target, 0)",
        "by_tags": "max(1 - gamma * (s - recapture_target) / recapture_target, 0)",
        "tac": "current_tac * by_cpue * by_tags",
    },
}
