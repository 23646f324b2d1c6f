"""A snapshot as a proof: a sum with cells and multipliers."""

from functools import partial
from typing import NamedTuple

import numpy as np

from udbench.core.certificate.checker import SUM
from udbench.core.certificate.work import RULE_WORK, free_work, orders_work, sum_work
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.formats.certificates.numbers import differences, pack
from udbench.solvers.bounds.cells.coarsening import flattened, merged
from udbench.solvers.bounds.cells.layout import build_layout
from udbench.solvers.bounds.cells.relaxation import Frame, Snapshot
from udbench.solvers.bounds.proof import CHECKING_SECONDS, Proof, Text
from udbench.solvers.measures import lengths

_COARSENING_SECONDS = 4e-7  # for each multiplier,
_EDGE_WORTH = 5  # and an edge costs as much as so many of them


class Sum(NamedTuple):
    """A snapshot without what can be worked out again."""

    counts: Ints
    hi: Ints
    allowed: Flags
    multiplier: Ints

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Sum":
        cells = snapshot.layout.cells
        return cls(lengths(cells.start), cells.hi, cells.allowed, snapshot.multiplier)

    def write(self, frame: Frame, most: int) -> Text:
        layout = build_layout(frame.edges, self.counts, self.hi, self.allowed)
        return write_sum(Snapshot.of(frame, layout, self.multiplier), most)


def proof_of(snapshot: Snapshot) -> Proof:
    size = len(snapshot.multiplier) + _EDGE_WORTH * len(snapshot.layout.edges.item)
    seconds = CHECKING_SECONDS * _work(snapshot) + _COARSENING_SECONDS * size
    return Proof(snapshot.total, seconds, snapshot.multiplier.nbytes, partial(Sum.of(snapshot).write, snapshot.frame))


def write_sum(snapshot: Snapshot, most: int) -> Text:
    """Coarsened up to a total of `most`. An edge's last entry stands for all its dearer cells."""
    most = max(most, snapshot.total)
    snapshot = flattened(merged(snapshot, most), most)
    (edges, cells, entries), instance, stored = snapshot.layout, snapshot.frame.instance, snapshot.frame.stored.copy()
    counts, own, real = lengths(cells.start), lengths(entries.start), int(stored.sum())
    used = np.logical_or.reduceat(snapshot.multiplier != 0, entries.start[:-1]) | (edges.weight == 0)
    stored[snapshot.frame.stored] = used[:real]
    repeats = used.repeat(own).astype(np.int64)
    repeats[entries.start[1:] - 1] += (counts[edges.item] - own) * used
    multipliers = differences(snapshot.multiplier.repeat(repeats), counts[edges.item[used]])
    of_bidders, of_orders = np.split(multipliers, [repeats[: entries.start[real]].sum()])
    hi = cells.hi.copy()
    if instance.price_rules:
        hi[cells.start[1:] - 1] = WITHHELD
    pieces = [
        pack(SUM, 0, len(counts), counts, differences(hi, counts), 0),
        pack(len(stored), stored.astype(np.int64), of_bidders),
    ]
    if len(of_orders):
        pieces.append(pack((len(used) - real) // 2, of_orders))
    return Text(pieces, _work(snapshot))


def _work(snapshot: Snapshot) -> int:
    instance, edges, counts = snapshot.frame.instance, snapshot.layout.edges, lengths(snapshot.layout.cells.start)
    work = RULE_WORK + sum_work(instance.bidders, 0, int(counts.sum())) + free_work(counts[instance.item], 0)
    return work + orders_work(int(counts[edges.item[edges.weight == 0]].sum()))
