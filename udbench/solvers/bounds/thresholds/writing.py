"""A bound as a proof by the rule of thresholds. "The file" in docs/certificates.md has its layout."""

import math
import time

import numpy as np

from udbench.core.certificate.checker import THRESHOLDS, verify
from udbench.core.certificate.parts import MOST_IN_THRESHOLDS
from udbench.core.certificate.work import RULE_WORK, thresholds_work
from udbench.core.limits import MAX_PROOF_ARCS, MAX_PROOF_WORK
from udbench.formats.certificates.numbers import pack
from udbench.solvers.bounds.arcs.writing import pack_arcs
from udbench.solvers.bounds.proof import Proof, ProofText
from udbench.solvers.bounds.thresholds.program import LineBound, LineProgram

_FLOAT_MARGIN = 1.001  # for the error of a sum of floats

# The most time that writing and checking one leaf takes, on a machine of today.
_LEAF_SECONDS = 1e-3
_VALUATION_SECONDS = 5e-7
_WORK_SECONDS = 6e-8  # for each unit of its work
_TIMING_MARGIN = 1.25  # for leaves that are slower to check than the one that was timed


def proof_of(program: LineProgram, bound: LineBound, work_seconds: float | None = None) -> Proof:
    """Return the proof of a bound. It is packed at once, as that takes the least memory.

    `work_seconds` is the time to check a unit of work, if `timed_work_seconds` has found that out.
    """
    thresholds = np.zeros(program.market.bidders, dtype=np.int64)
    thresholds[program.bidders] = np.rint(bound.thresholds * program.to_certificate)
    pieces = [pack(THRESHOLDS), pack_arcs(bound.arcs, program.bidders, program.to_certificate), pack(thresholds)]
    text = ProofText(pieces, _work_of(program, bound))

    if work_seconds is None:
        seconds = _LEAF_SECONDS + _VALUATION_SECONDS * program.market.valuations + _WORK_SECONDS * text.work
    else:
        seconds = work_seconds * text.work
    return Proof.of(bound.total, text)._replace(seconds=seconds)


def timed_work_seconds(program: LineProgram, proof: Proof) -> float:
    """Check a proof for the whole market, and return the time to allow for each unit of work in a tree.

    That differs tenfold between markets, with how many items the checker can rule out. A tree has many leaves, so a
    guess that is safe for all markets would hold back too much of the time limit.
    """
    started = time.monotonic()
    text = proof.write(proof.total)
    verify(program.market, text.certificate(program.market, program.scale))
    seconds = _TIMING_MARGIN * (time.monotonic() - started)
    return min(seconds, proof.seconds) / text.work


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
