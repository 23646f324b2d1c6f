"""Holding the certificates of `core-proofs/` to a size that a repository can carry."""

from pathlib import Path

MOST_BYTES = 20 * 10**6
_SPARE = "v2"  # the collection whose certificates give way: the manual promises all others


def has_room(path: Path | None, size: int) -> bool:
    """Whether the certificate at `path` may grow to this size, with no promised one lost."""
    if path is None or path.parent.name == _SPARE:
        return True
    promised = (one for one in _beside(path) if one != path and one.parent.name != _SPARE)
    return _bytes(list(promised)) + size <= MOST_BYTES


def trim(path: Path) -> None:
    """Delete spare certificates, the largest first, until those that remain beside `path` fit."""
    spare = sorted((one for one in _beside(path) if one.parent.name == _SPARE), key=lambda one: one.stat().st_size)
    while spare and _bytes(_beside(path)) > MOST_BYTES:
        spare.pop().unlink()


def _beside(path: Path) -> list[Path]:
    return list(path.parents[1].glob("*/*.cert"))


def _bytes(paths: list[Path]) -> int:
    return sum(path.stat().st_size for path in paths)
