"""An entry that was run several times: on other sets, at other limits, or by other versions of udbench.

Each of those runs is a *part*, and keeps its own record. The first part is the submission in the entry's folder, which
also has the entry's program and certificates. The others are submissions of the same name in `parts/PART/`.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

from udbench.leaderboard.submission import StoredSubmission, Submission, read_submission

PARTS = "parts"


def read_parts(folder: Path) -> list[StoredSubmission]:
    """Read the parts of an entry, of which most have only one. Raises InputError if one cannot be read."""
    parts = [read_submission(folder)]
    for path in sorted(folder.glob(f"{PARTS}/[!.]*/")):
        parts.append(read_submission(path, name=folder.name))
    return parts


def ids_of(part: Submission) -> list[str]:
    """Return the instances for which a part claims a profit or a bound."""
    return [claim.id for claim in part.results] + [claim.id for claim in part.bounds or []]


def parts_on(parts: Sequence[Submission], ids: Iterable[str]) -> list[Submission]:
    """Return the parts that have any of these instances."""
    wanted = set(ids)
    return [part for part in parts if not wanted.isdisjoint(ids_of(part))]


def joined(parts: Sequence[Submission]) -> Submission:
    """Return one record for several parts. It has a time limit or a seed only if they all have the same."""
    members = {
        "method": _each_once(part.method for part in parts),
        "hardware": _each_once(part.hardware for part in parts),
        "version": _each_once(part.version for part in parts),
        "time_limit": _the_same({part.time_limit for part in parts}),
        "seed": _the_same({part.seed for part in parts}),
        "repaired": any(part.repaired for part in parts),
        "results": [claim for part in parts for claim in part.results],
        "bounds": [claim for part in parts for claim in part.bounds or []] or None,
    }
    return parts[0].model_copy(update=members)


def _the_same(values: set[float | None]) -> float | None:
    return values.pop() if len(values) == 1 else None


def _each_once(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(texts))
