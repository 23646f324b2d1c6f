"""Sums and splits as the numbers of a certificate. docs/certificates.md has their order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from udbench.core.certificate import SPLIT, STEP_WORK, SUM
from udbench.formats.certificates import CertificateFile, new_certificate
from udbench.formats.certificates.numbers import differences, pack
from udbench.solvers.proof.coarsening import flattened, merged
from udbench.solvers.relaxation.layout import lengths
from udbench.solvers.relaxation.part import Part
from udbench.solvers.relaxation.relaxation import Snapshot

# What writing and checking take on a machine of today, with a margin. This much is held back from the time limit.
_CHECKING_SECONDS, _PACKING_SECONDS = 1.5e-7, 1e-7  # for each unit of work, and for each byte
_COARSENING_SECONDS = 4e-7  # for each multiplier


class Text(NamedTuple):
    """A proof, or a piece of one."""

    pieces: list[bytes]
    work: int
    total: int  # the bound that it proves, in 1/scale of a tick

    @property
    def size(self) -> int:
        return sum(map(len, self.pieces))


def seconds_to_finish(work: int, size: int, unwritten_multipliers: int) -> float:
    return _CHECKING_SECONDS * work + _PACKING_SECONDS * size + _COARSENING_SECONDS * unwritten_multipliers


def work_of(snapshot: Snapshot) -> int:
    return STEP_WORK + len(snapshot.part.bidders) + int(lengths(snapshot.layout.cells.start) @ (snapshot.part.item_degree + 1))


def write_split(item: int, cut: int, cheaper: Text, dearer: Text) -> Text:
    pieces = [pack(SPLIT, item, cut), *cheaper.pieces, *dearer.pieces]
    return Text(pieces, STEP_WORK + cheaper.work + dearer.work, max(cheaper.total, dearer.total))


def write_sum(snapshot: Snapshot, most: int, regions: Sequence[tuple[Part, Text]] = ()) -> Text:
    """The snapshot is of the free bidders, and is coarsened up to a total of `most`. Regions are on its cells."""
    most = max(most, snapshot.total)
    snapshot = flattened(snapshot if regions else merged(snapshot, most), most)
    counts, work, total = lengths(snapshot.layout.cells.start), work_of(snapshot), snapshot.total
    pieces = [pack(SUM, 0, len(counts), counts, differences(snapshot.layout.cells.hi, counts), len(regions))]
    for part, text in regions:
        pieces += [pack(len(part.bidders), part.bidders, differences(part.steps.value, lengths(part.steps.start)))]
        pieces += text.pieces
        work, total = work + len(part.steps.value) + text.work, total + text.total
    return Text([*pieces, _free_bidders(snapshot)], work, total)


def certificate_of(part: Part, text: Text) -> CertificateFile:
    return new_certificate(part.instance.sha256, part.units.scale, text.work, text.pieces)


def certificate_of_sum(snapshot: Snapshot) -> CertificateFile:
    """Of a whole instance, without regions. Its bound may rise to just below the next tick."""
    return certificate_of(snapshot.part, write_sum(snapshot, (snapshot.ticks + 1) * snapshot.scale - 1))


def _free_bidders(snapshot: Snapshot) -> bytes:
    """An edge's last entry stands for all its dearer cells. An edge whose multipliers are all 0 is not stored."""
    edges, cells, entries = snapshot.layout
    own, counts, stored = lengths(entries.start), lengths(cells.start)[edges.item], snapshot.part.stored.copy()
    used = np.logical_or.reduceat(snapshot.multiplier != 0, entries.start[:-1])
    stored[snapshot.part.stored] = used
    repeats = used.repeat(own).astype(np.int64)
    repeats[entries.start[1:] - 1] += (counts - own) * used
    return pack(len(stored), stored.astype(np.int64), differences(snapshot.multiplier.repeat(repeats), counts[used]))
