"""A snapshot as a proof: a sum with cells and multipliers. "The file" in docs/certificates.md has its numbers."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.certificate.checker import SUM
from udbench.core.certificate.work import RULE_WORK, free_work, orders_work, sum_work
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.formats.certificates.numbers import differences, pack
from udbench.solvers.bounds.cells.coarsening import flattened, merged
from udbench.solvers.bounds.cells.edges import RelaxedMarket, is_of_an_order
from udbench.solvers.bounds.cells.layout import CellLayout, build_layout
from udbench.solvers.bounds.cells.relaxation import Snapshot
from udbench.solvers.bounds.proof import CHECKING_SECONDS, Proof, ProofText
from udbench.solvers.measures import lengths

_COARSENING_SECONDS = 4e-7  # for each multiplier
_MULTIPLIERS_FOR_AN_EDGE = 5  # coarsening an edge takes as long as so many more multipliers
_NO_ARCS = 0
_NO_REGIONS = 0


class SavedSnapshot(NamedTuple):
    """A snapshot without all that can be worked out again. A tree keeps many of these."""

    cell_counts: Ints  # by item
    cell_ends: Ints  # by cell: its highest price
    is_allowed: Flags  # by cell
    multiplier: Ints  # by entry, in 1/scale of a tick

    @classmethod
    def of(cls, snapshot: Snapshot) -> Self:
        cells = snapshot.layout.cells
        return cls(lengths(cells.start), cells.most, cells.is_allowed, snapshot.multiplier)

    def layout(self, relaxed: RelaxedMarket) -> CellLayout:
        return build_layout(relaxed.edges, self.cell_counts, self.cell_ends, self.is_allowed)


def proof_of(snapshot: Snapshot) -> Proof:
    """Return the proof of a snapshot's bound, which is coarsened and written only if it is needed."""
    relaxed = snapshot.relaxed
    saved = SavedSnapshot.of(snapshot)

    def write(good_enough: int) -> ProofText:
        return write_sum(Snapshot.of(relaxed, saved.layout(relaxed), saved.multiplier), good_enough)

    size = len(snapshot.multiplier) + _MULTIPLIERS_FOR_AN_EDGE * len(relaxed.edges.item)
    seconds = CHECKING_SECONDS * _checking_work(snapshot) + _COARSENING_SECONDS * size
    return Proof(snapshot.bound, seconds, snapshot.multiplier.nbytes, write)


def write_sum(snapshot: Snapshot, good_enough: int) -> ProofText:
    """Return a snapshot's proof, coarsened as far as its bound stays at most `good_enough`."""
    good_enough = max(good_enough, snapshot.bound)
    coarse = flattened(merged(snapshot, good_enough), good_enough)
    return ProofText([_write_cells(coarse), *_write_multipliers(coarse)], _checking_work(coarse))


def _write_cells(snapshot: Snapshot) -> bytes:
    """Return the sum up to its multipliers."""
    cells = snapshot.layout.cells
    counts = lengths(cells.start)

    ends = cells.most.copy()
    if snapshot.relaxed.market.price_rules:
        ends[cells.start[1:] - 1] = WITHHELD
    return pack(SUM, _NO_ARCS, len(counts), counts, differences(ends, counts), _NO_REGIONS)


def _write_multipliers(snapshot: Snapshot) -> list[bytes]:
    """Return the bidders' multipliers, and then those of the orders if there are any."""
    edges, cells, entries = snapshot.layout
    is_edge = snapshot.relaxed.is_edge
    edges_of_bidders = int(is_edge.sum())
    orders = (len(edges.item) - edges_of_bidders) // 2

    # A bidder's row is left out if it is all 0. An order's rows are always written.
    has_multipliers = np.logical_or.reduceat(snapshot.multiplier != 0, entries.start[:-1])
    is_written = has_multipliers | is_of_an_order(edges)
    flags = np.zeros(len(is_edge), dtype=np.int64)
    flags[is_edge] = is_written[:edges_of_bidders]

    # A row has a number for every cell, so an edge's last entry is repeated for all the cells that it stands for.
    row_lengths = np.where(is_written, lengths(cells.start)[edges.item], 0)
    entry_counts = lengths(entries.start)
    repeats = is_written.repeat(entry_counts).astype(np.int64)
    repeats[entries.start[1:] - 1] += np.where(is_written, row_lengths - entry_counts, 0)
    rows = differences(snapshot.multiplier.repeat(repeats), row_lengths[is_written])

    end_of_bidders = row_lengths[:edges_of_bidders].sum()
    pieces = [pack(len(flags), flags, rows[:end_of_bidders])]
    if orders:
        pieces.append(pack(orders, rows[end_of_bidders:]))
    return pieces


def _checking_work(snapshot: Snapshot) -> int:
    """Return the work of checking the snapshot's proof, as "Limits" in docs/certificates.md counts it."""
    market = snapshot.relaxed.market
    edges = snapshot.layout.edges
    cell_counts = lengths(snapshot.layout.cells.start)
    cells_of_orders = int(cell_counts[edges.item[is_of_an_order(edges)]].sum())

    ends_of_arcs = 0
    work = RULE_WORK + sum_work(market.bidders, ends_of_arcs, int(cell_counts.sum()))
    work += free_work(cell_counts[market.item], ends_of_arcs)
    return work + orders_work(cells_of_orders)
