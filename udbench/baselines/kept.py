"""Holding the certificates of `core-proofs/` to a size that a repository can carry.

The manual promises that the checkout has most of them. The others are spare, and are deleted when room is short.
"""

from pathlib import Path

MOST_BYTES = 31 * 10**6
_SPARE = "v2"  # the collection whose certificates are spare


def has_room(path: Path | None, size: int) -> bool:
    """Say whether the certificate at `path` may grow to this many bytes, without a promised one being lost."""
    if path is None or _is_spare(path):
        return True
    promised = [other for other in _all_kept(path) if other != path and not _is_spare(other)]
    return sum(other.stat().st_size for other in promised) + size <= MOST_BYTES


def would_stay(path: Path, size: int) -> bool:
    """Say whether a certificate of this many bytes at `path` would outlast `trim`."""
    return path not in _surplus(path, size)


def trim(path: Path) -> None:
    """Delete spare certificates, the largest first, until all that are kept with the one at `path` fit."""
    for file in _surplus(path, path.stat().st_size):
        file.unlink()


def _surplus(path: Path, size: int) -> list[Path]:
    """Return the spare certificates that have to go if the one at `path` has this many bytes."""
    sizes = {file: file.stat().st_size for file in _all_kept(path)}
    sizes[path] = size
    spare = sorted(filter(_is_spare, sizes), key=lambda file: (sizes[file], file))

    surplus = []
    total = sum(sizes.values())
    while spare and total > MOST_BYTES:
        largest = spare.pop()
        surplus.append(largest)
        total -= sizes[largest]
    return surplus


def _is_spare(path: Path) -> bool:
    return path.parent.name == _SPARE


def _all_kept(path: Path) -> list[Path]:
    """Return the certificates of all collections, given the path of one."""
    return list(path.parents[1].glob("*/*.cert"))
