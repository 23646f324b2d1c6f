"""A bound as a proof by the rule of thresholds. "The file" in docs/certificates.md has its layout."""

import math

import numpy as np

from udbench.core.certificate.checker import THRESHOLDS
from udbench.core.certificate.parts import MOST_IN_THRESHOLDS
from udbench.core.certificate.work import RULE_WORK, thresholds_work
from udbench.core.limits import MAX_PROOF_ARCS, MAX_PROOF_WORK
from udbench.formats.certificates.numbers import pack
from udbench.solvers.bounds.arcs.writing import pack_arcs
from udbench.solvers.bounds.proof import Proof, ProofText
from udbench.solvers.bounds.thresholds.program import LineBound, LineProgram

_FLOAT_MARGIN = 1.001  # for the error of a sum of floats

# The time to write and check one leaf, on a machine of today and with a margin.
_LEAF_SECONDS = 2e-3
WORK_SECONDS = 1e-8  # for each unit of its work


def proof_of(program: LineProgram, bound: LineBound) -> Proof:
    """Return the proof of a bound. It is packed at once, as that takes the least memory."""
    thresholds = np.zeros(program.market.bidders, dtype=np.int64)
    thresholds[program.bidders] = np.rint(bound.thresholds * program.to_certificate)
    pieces = [pack(THRESHOLDS), pack_arcs(bound.arcs, program.bidders, program.to_certificate), pack(thresholds)]

    text = ProofText(pieces, _work_of(program, bound))
    seconds = _LEAF_SECONDS + WORK_SECONDS * text.work
    return Proof.of(bound.total, text)._replace(seconds=seconds)


def is_within_limits(program: LineProgram, bound: LineBound) -> bool:
    """Say whether the proof of a bound keeps the checker's limits, with room for the other leaves of a tree."""
    arcs = bound.arcs
    loads = 2 * float((arcs.weight * (arcs.high - arcs.low)).sum())
    thresholds = float(np.abs(bound.thresholds).sum())
    multipliers = math.ceil((loads + thresholds) * program.to_certificate * _FLOAT_MARGIN)
    if program.scale * program.payments + multipliers > MOST_IN_THRESHOLDS:
        return False
    return len(arcs.weight) <= MAX_PROOF_ARCS and _work_of(program, bound) <= MAX_PROOF_WORK // 4


def _work_of(program: LineProgram, bound: LineBound) -> int:
    """Return the work that the checker counts for the proof of this bound."""
    market = program.market
    bidder_of_end = program.bidders[np.append(bound.arcs.envier, bound.arcs.envied)]
    ends = np.bincount(bidder_of_end, minlength=market.bidders)
    return RULE_WORK + thresholds_work(np.diff(market.start), ends, market.items)
