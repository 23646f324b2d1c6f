"""A market's identity: a hash of its content, whatever file it came from. docs/formats.md has it under "Identity"."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike

from udbench.core.rules import Rules


def content_hash(
    version: int, valuations: list[ArrayLike], terms: list[ArrayLike], line: list[ArrayLike], rules: Rules | None
) -> str:
    """Return the SHA-256 of the parts that a market of this format version has, as 64-bit integers."""
    parts = list(valuations)
    if version >= 2:
        parts += terms
    if version >= 4:
        parts += line
    if rules is not None:
        parts += rules.columns.values()

    digest = hashlib.sha256(b"udbench instance %d\n" % version)
    for part in parts:
        digest.update(np.ascontiguousarray(part, dtype="<i8").data)
    return digest.hexdigest()
