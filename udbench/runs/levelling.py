"""Putting solvers on an equal footing before they are compared, and saying where that cannot be done.

docs/submitting.md explains it under "Unlike runs".
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from udbench.runs.contender import Attempt, Contender


class Levelled(NamedTuple):
    """The contenders as they are compared, and a sentence for each way in which they were or still are unlike."""

    contenders: list[Contender]
    notes: list[str]


def levelled(contenders: Sequence[Contender]) -> Levelled:
    """Cut the contenders at the shortest of their time limits, as far as their traces allow."""
    if len(contenders) == 1:
        return Levelled(list(contenders), _notes_on_processors(contenders))

    shortest = min((contender.time_limit for contender in contenders if contender.time_limit), default=None)
    compared = []
    notes = []
    for contender in contenders:
        name = contender.name
        limit = contender.time_limit

        if not limit or shortest is None:
            compared.append(contender)
            notes.append(f"{name} states no time limit, so it may have had more time than the others.")
        elif limit == shortest:
            compared.append(contender)
        elif contender.is_timed:
            compared.append(_cut(contender, shortest))
            notes.append(f"{name} had {limit:g} s, and is cut at the shortest time limit, {shortest:g} s.")
        else:
            compared.append(contender)
            notes.append(f"{name} had {limit:g} s, and has no trace by which to cut it at {shortest:g} s.")

    return Levelled(compared, notes + _notes_on_processors(contenders))


def _cut(contender: Contender, seconds: float) -> Contender:
    """Return the contender with only what it had printed by then."""
    attempts = {
        instance_id: [_as_it_stood(attempt, seconds) for attempt in seed_by_seed]
        for instance_id, seed_by_seed in contender.attempts.items()
    }
    return replace(contender, time_limit=seconds, attempts=attempts, cut_from=contender.time_limit)


def _as_it_stood(attempt: Attempt, seconds: float) -> Attempt:
    trace = [step for step in attempt.trace if step.seconds <= seconds]
    bounds = [stated for stated in attempt.bounds if stated.seconds <= seconds]
    profit = trace[-1].profit if trace else None
    return attempt._replace(profit=profit, trace=trace, bounds=bounds)


def _notes_on_processors(contenders: Sequence[Contender]) -> list[str]:
    """Return a note that names each contender's processor, unless all have had one and the same."""
    names_by_processor: dict[str, list[str]] = {}
    for contender in contenders:
        names_by_processor.setdefault(contender.processor or "one that is not stated", []).append(contender.name)

    has_several = any(len(contender.processors) > 1 for contender in contenders)
    if len(names_by_processor) == 1 and not has_several:
        return []

    named = [f"{', '.join(names)} on {processor}" for processor, names in names_by_processor.items()]
    return [f"The processors differ: {'; '.join(named)}."]
