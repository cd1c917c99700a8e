"""The costly steps of a long calculation, which its caller may keep so as not to work them twice.

A search or a chain is a fixed function of what its steps give. So it is taken up again by running
it from the top with the kept steps in hand, and needs no way to store a state of its own.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tacline.core.replicates.arrays import Floats

Work = Callable[[Floats], Floats]
Keeper = Callable[[Work, Floats], Floats]

_keeper = ContextVar[Keeper | None]("keeper", default=None)


def step(work: Work, given: Floats) -> Floats:
    """`work(given)`, which must be a vector. It may be skipped, so it must change nothing.

    The calculation may also be stopped here, by an exception that is no `Exception`.
    """
    keeper = _keeper.get()
    return keeper(work, given) if keeper else work(given)


@contextmanager
def kept_by(keeper: Keeper | None) -> Iterator[None]:
    token = _keeper.set(keeper)
    try:
        yield
    finally:
        _keeper.reset(token)
