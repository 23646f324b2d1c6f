"""Weights as a proof: a sum with arcs, and perhaps with regions."""

from collections.abc import Sequence

import numpy as np

from udbench.core.certificate.checker import SUM
from udbench.core.certificate.work import RULE_WORK, free_work, region_work, sum_work
from udbench.formats.certificates.numbers import differences, pack
from udbench.solvers.bounds.arcs.program import ArcProgram, Bound
from udbench.solvers.bounds.proof import CHECKING_SECONDS, Proof, Text
from udbench.solvers.measures import lengths


def proof_of(program: ArcProgram, bound: Bound, regions: Sequence[tuple[ArcProgram, Proof]] = ()) -> Proof:
    """The arcs at outsiders are inherited, and so not written. The bound's terms include those of the regions."""
    bidders, arcs = len(program.bidders), bound.arcs
    ends = np.bincount(np.append(arcs.envier, arcs.envied), minlength=bidders)[:bidders]
    free = np.ones(bidders, dtype=bool)
    for region, _ in regions:
        free[program.bidders.searchsorted(region.bidders)] = False
    work = RULE_WORK + sum_work(program.part[0], int(ends.sum()), program.part[1])
    work += free_work(lengths(program.market.start) * free, ends)
    work += sum(region_work(len(region.items), int(ends.sum())) for region, _ in regions)

    def write(_: int) -> Text:
        own = arcs.at(~program.is_fixed(arcs))
        own, count = own.at(np.lexsort((own.lo, own.envied, own.envier))), np.array([len(own.lo)])
        columns = [column.astype(np.int64) for column in (own.lo, own.hi - own.lo, np.rint(own.weight * program.rate))]
        enviers = differences(program.bidders[own.envier], count[count > 0])
        pieces, total = [pack(SUM, count, enviers, program.bidders[own.envied], *columns, 0, len(regions))], work
        for region, proof in regions:
            text = proof.write(0)
            pieces += [pack(len(region.bidders), region.bidders, 0 * region.items), *text.pieces]
            total += text.work
        return Text([*pieces, pack(0), program.ending], total)

    seconds = CHECKING_SECONDS * work + sum(proof.seconds for _, proof in regions)
    return Proof(bound.total, seconds, sum(column.nbytes for column in arcs), write)
