"""Holding the certificates of `core-proofs/` to a size that a repository can carry.

The manual promises that the checkout has most of them. The others are spare, and are deleted when room is short.
"""

from pathlib import Path

MOST_BYTES = 20 * 10**6
_SPARE = "v2"  # the collection whose certificates are spare


def has_room(path: Path | None, size: int) -> bool:
    """Say whether the certificate at `path` may grow to this many bytes, without a promised one being lost."""
    if path is None or _is_spare(path):
        return True
    promised = [other for other in _all_kept(path) if other != path and not _is_spare(other)]
    return _total_bytes(promised) + size <= MOST_BYTES


def trim(path: Path) -> None:
    """Delete spare certificates, the largest first, until all that are kept with the one at `path` fit."""
    spare = sorted(filter(_is_spare, _all_kept(path)), key=lambda file: file.stat().st_size)
    while spare and _total_bytes(_all_kept(path)) > MOST_BYTES:
        spare.pop().unlink()


def _is_spare(path: Path) -> bool:
    return path.parent.name == _SPARE


def _all_kept(path: Path) -> list[Path]:
    """Return the certificates of all collections, given the path of one."""
    return list(path.parents[1].glob("*/*.cert"))


def _total_bytes(paths: list[Path]) -> int:
    return sum(path.stat().st_size for path in paths)
