"""The figures that the paper's authors published for the collection fffs, as a solver to compare with."""

from collections.abc import Container

from udbench.catalog.baselines import best_known
from udbench.catalog.manifest import Entry, Published, catalog
from udbench.runs.contender import Attempt, Contender
from udbench.runs.records import StatedBound

PUBLISHED = "published"
_TIME_LIMIT = 3600.0  # seconds, of each of their runs
_PROCESSOR = "the authors' machines"


def published_contender(needed_ids: Container[str] | None) -> Contender:
    """Return the published figures of these instances, or of all that have any. They have no times."""
    attempts = {}
    for entry in catalog().entries:
        if entry.published and (needed_ids is None or entry.id in needed_ids):
            attempts[entry.id] = [_attempt(entry, entry.published)]
    return Contender(PUBLISHED, _TIME_LIMIT, attempts, processors=[_PROCESSOR])


def _attempt(entry: Entry, published: Published) -> Attempt:
    """Return an instance's figures. They are rounded, and so must neither beat the best profit nor miss it by that."""
    best = best_known(entry.id)
    assert best is not None  # The published profit is among those that it is the best of.

    profit = best if best <= published.most_profit else published.profit
    bound = StatedBound(seconds=_TIME_LIMIT, bound=published.most_bound)
    return Attempt(profit, trace=[], bounds=[bound], published=published)
