"""An upper bound that needs no solver: the certificate, and its checker. docs/certificates.md has the proof."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from udbench.core.errors import RejectedError
from udbench.core.instance import Instance
from udbench.core.numbers import Flags, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """Cells that cut up each item's price range, and a multiplier for each valuation and cell."""

    sha256: str  # of the instance
    scale: int  # multipliers count in 1/scale of a tick
    cells: Ints  # how many each item has
    upper: Ints  # the last tick of each cell, item by item; a cell begins just after the one before it, or at 0
    stored: Flags  # for each valuation, whether it has multipliers; those of the others are 0
    multipliers: Ints  # stored valuation by stored valuation, one for each cell of its item


def verify(instance: Instance, certificate: Certificate) -> Fraction:
    """The upper bound on the profit that the certificate proves. Raises RejectedError if it proves none."""
    _check_shape(instance, certificate)
    scale = certificate.scale
    his = np.split(certificate.upper, np.cumsum(certificate.cells)[:-1])
    los = [np.append(0, hi[:-1] + 1) for hi in his]
    beliefs = [np.zeros_like(hi) for hi in his]
    items, values, stored = instance.item.tolist(), instance.ticks.tolist(), certificate.stored.tolist()
    total = position = 0
    for first, last in zip(instance.start[:-1].tolist(), instance.start[1:].tolist(), strict=True):
        if first == last:
            continue
        # The bidder's options, each with the most utility that it can leave: each cell of each item, then nothing.
        own = items[first:last]
        counts = certificate.cells[own]
        value = np.repeat(values[first:last], counts)
        utility = np.append(value - np.concatenate([los[i] for i in own]), 0)
        worth = np.append(np.minimum(np.concatenate([his[i] for i in own]), value) * scale, 0)
        ends = np.cumsum(counts).tolist()
        for k, end in zip(range(first, last), ends, strict=True):
            if stored[k]:
                hi = his[items[k]]
                multiplier = certificate.multipliers[position : position + len(hi)]
                position += len(hi)
                beliefs[items[k]] += multiplier
                # With any other option, this item must cost at least its valuation less that option's utility.
                best_from = np.maximum.accumulate(-multiplier[::-1])[::-1]
                term = best_from[hi[:-1].searchsorted(values[k] - utility)]
                term[end - len(hi) : end] = -multiplier
                worth += term
        total += int(worth[utility >= 0].max())
    total += sum(int(belief.max()) for belief in beliefs)
    return instance.money(total // scale)  # some optimal profit is a whole number of ticks


def _check_shape(instance: Instance, certificate: Certificate) -> None:
    cells, upper, multipliers = certificate.cells, certificate.upper, certificate.multipliers
    if certificate.sha256 != instance.sha256:
        raise RejectedError(
            f"this certificate is for another instance: hash {certificate.sha256[:12]}, not {instance.sha256[:12]}"
        )
    if any(array.dtype != np.int64 for array in (cells, upper, multipliers)) or certificate.stored.dtype != bool:
        raise RejectedError("a certificate's arrays must hold 64-bit integers, and flags for what is stored")
    if len(cells) != instance.items or cells.min() < 1 or sum(cells.tolist()) != len(upper):
        raise RejectedError(f"the certificate must give at least one cell to each of the {instance.items} items")
    last = np.cumsum(cells) - 1
    before = np.append(-1, upper[:-1])
    before[last - cells + 1] = -1
    faulty = np.logical_or.reduceat(upper <= before, last - cells + 1) | (upper[last] != instance.item_top)
    for item in np.flatnonzero(faulty)[:1]:
        raise RejectedError(f"the cells of item {item} do not cover its prices, 0 to {instance.item_top[item]} ticks")
    if len(certificate.stored) != instance.valuations:
        raise RejectedError(f"the certificate speaks of {len(certificate.stored)} valuations of {instance.valuations}")
    expected = int(cells[instance.item[certificate.stored]].sum())
    if len(multipliers) != expected:
        raise RejectedError(f"the certificate has {len(multipliers)} multipliers where its cells need {expected}")
    # No int64 above adds up more than one price and one multiplier for each valuation of one bidder or one item.
    largest = max(int(multipliers.max(initial=0)), -int(multipliers.min(initial=0)))
    terms = max(int(np.diff(instance.start).max()), int(np.bincount(instance.item, minlength=1).max()))
    if (
        not 1 <= certificate.scale < 2**63
        or certificate.scale * int(instance.item_top.max()) + terms * largest >= 2**63
    ):
        raise RejectedError("the certificate's scale is not positive, or its numbers could overflow 64 bits")
