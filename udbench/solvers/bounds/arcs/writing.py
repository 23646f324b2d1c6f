"""Weights as a proof: a sum with arcs, and perhaps with regions. "The file" in docs/certificates.md has its layout."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from udbench.core.certificate.checker import SUM
from udbench.core.certificate.work import RULE_WORK, free_work, region_work, sum_work
from udbench.core.numbers import Ints
from udbench.formats.certificates import no_orders
from udbench.formats.certificates.numbers import differences, pack
from udbench.solvers.bounds.arcs.layout import Arcs
from udbench.solvers.bounds.arcs.program import ArcBound, ArcProgram
from udbench.solvers.bounds.proof import CHECKING_SECONDS, Proof, ProofText
from udbench.solvers.measures import lengths

_NO_CELLS = 0
_NO_MULTIPLIERS = 0


class RegionProof(NamedTuple):
    """A region of a sum, with the proof of its own bound."""

    program: ArcProgram
    proof: Proof


def proof_of(program: ArcProgram, bound: ArcBound, regions: Sequence[RegionProof] = ()) -> Proof:
    """Return the proof of a bound on the program's part. With regions, the bound's total must include theirs."""
    work = _work_of_sum(program, bound.arcs, regions)
    seconds = CHECKING_SECONDS * work + sum(region.proof.seconds for region in regions)
    size = sum(column.nbytes for column in bound.arcs)
    return Proof(bound.total, seconds, size, lambda _: _write_sum(program, bound.arcs, regions, work))


def _work_of_sum(program: ArcProgram, arcs: Arcs, regions: Sequence[RegionProof]) -> int:
    """Return the most work that the checker counts for this sum, without the proofs of its regions."""
    bidders = len(program.bidders)
    ends_by_bidder = np.bincount(np.append(arcs.envier, arcs.envied), minlength=bidders)[:bidders]
    ends = int(ends_by_bidder.sum())

    # Without cells, each item counts as one cell.
    if program.has_outsiders:
        work = RULE_WORK + sum_work(bidders, ends, len(program.items))
    else:  # the part may be the whole market, where the bidders and items without a valuation count too
        work = RULE_WORK + sum_work(program.market.bidders, ends, program.market.items)

    free_cells = lengths(program.submarket.start)
    for region in regions:
        free_cells[program.bidders.searchsorted(region.program.bidders)] = 0
        work += region_work(len(region.program.items), ends)
    return work + free_work(free_cells, ends_by_bidder)


def _write_sum(program: ArcProgram, arcs: Arcs, regions: Sequence[RegionProof], work: int) -> ProofText:
    """Write a sum, given its own work. The inherited arcs are left out, because the sum around it has them."""
    own_arcs = arcs.select(~program.is_inherited(arcs))
    pieces = [pack(SUM), pack_arcs(own_arcs, program.bidders, program.to_certificate), pack(_NO_CELLS, len(regions))]

    for region in regions:
        bidders = region.program.bidders
        step_functions = np.zeros_like(region.program.items)  # each f_r is 0, on its item's only cell
        text = region.proof.write(0)  # no higher bound is good enough, as the regions' bounds add up
        pieces += [pack(len(bidders), bidders, step_functions), *text.pieces]
        work += text.work

    pieces += [pack(_NO_MULTIPLIERS), no_orders(program.market)]
    return ProofText(pieces, work)


def pack_arcs(arcs: Arcs, bidders: Ints, to_certificate: float) -> bytes:
    """Pack the number of arcs and their columns. The arcs are sorted first, which makes the file smaller.

    `bidders` has each bidder's number in the net market, and `to_certificate` is the factor that makes weights whole.
    """
    count = len(arcs.envier)
    if count == 0:
        return pack(count)

    arcs = arcs.select(np.lexsort((arcs.low, arcs.envied, arcs.envier)))
    return pack(
        count,
        differences(bidders[arcs.envier], np.array([count])),
        bidders[arcs.envied],
        arcs.low.astype(np.int64),
        (arcs.high - arcs.low).astype(np.int64),
        np.rint(arcs.weight * to_certificate).astype(np.int64),
    )
