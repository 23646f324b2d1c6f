"""Putting a study's market together: each respondent is a bidder, and each product is an item."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from statistics import median
from typing import Any

import numpy as np

from udbench.core.building import with_terms
from udbench.core.errors import InputError, Locate, UsageError, abridged, quote
from udbench.core.limits import MAX_DECIMALS, MAX_TICKS, MAX_VALUATIONS
from udbench.core.numbers import Ints
from udbench.formats.instances.cells import read_as
from udbench.formats.instances.terms import with_labelled
from udbench.formats.options import ReadOptions
from udbench.formats.questions import Doubt, leave_out, question
from udbench.formats.tables.grid import CellGrid
from udbench.objects.instance import Instance
from udbench.objects.labels import metadata_of
from udbench.studies.design import Design
from udbench.studies.partworths import Respondents, read_respondents
from udbench.studies.products import FEWER_PRODUCTS, Products
from udbench.studies.valuations import error_of_fit, valuations_in_ticks

DECIMALS = 4  # of the valuations, by default
PRICE_FIT = "price_fit"  # a key of the metadata
_REFERENCES_SHOWN = 12


def market_of_study(grid: CellGrid, design: Design, products: Products, options: ReadOptions) -> Instance:
    """Return the market of the respondents in this table, with the valuations to the decimals of the options.

    Raises InputError if the table does not fit the design, or leaves a question open.
    """
    decimals = DECIMALS if options.decimals is None else options.decimals
    if not isinstance(decimals, int) or not 0 <= decimals <= MAX_DECIMALS:
        raise UsageError(f"decimals must be from 0 to {MAX_DECIMALS}, found {decimals}")

    respondents = read_respondents(grid, design, options)
    bidders = len(respondents.partworths)
    if bidders * products.count > MAX_VALUATIONS:
        raise InputError(
            f"{bidders:,} respondents and {products.count:,} products make more than the limit of "
            f"{MAX_VALUATIONS:,} valuations. {FEWER_PRODUCTS}"
        )

    matrix = _matrix_of_ticks(design, products, respondents, decimals)
    bidder, item = np.nonzero(matrix)
    instance = Instance.from_ticks(bidders, products.count, bidder, item, matrix[bidder, item], decimals)
    instance = replace(instance, metadata=_metadata(design, products, respondents))

    if respondents.sizes is not None:
        instance = with_labelled(instance, {"size": respondents.sizes}, options)
    instance = _with_costs(instance, design, products)
    return read_as(instance, _how(respondents), respondents.skipped)


def _matrix_of_ticks(design: Design, products: Products, respondents: Respondents, decimals: int) -> Ints:
    """Return the valuations with a row for each respondent. Asks about respondents whose valuations do not fit."""
    matrix = np.zeros((len(respondents.partworths), products.count), dtype=np.int64)
    doubts = []
    for bidder, partworths in enumerate(respondents.partworths):
        ticks = valuations_in_ticks(design, products, partworths, 10**decimals)
        if ticks.max() <= MAX_TICKS:
            matrix[bidder] = ticks
            continue

        handle = respondents.handles[bidder]
        finding = f"{quote(handle)} would pay more than the limit of 10^15 ticks, at {decimals} decimals"
        doubts.append(Doubt("", finding, [leave_out(handle)]))

    if doubts:
        raise question(doubts)
    return matrix


def _metadata(design: Design, products: Products, respondents: Respondents) -> dict[str, Any]:
    """Return the names, and how well a straight line fits the partworths of the prices if one was fitted."""
    metadata = metadata_of(respondents.names, products.names())
    if not isinstance(design.price, str):
        errors = [error_of_fit(design, partworths) for partworths in respondents.partworths]
        metadata[PRICE_FIT] = {"median_error": _rounded(median(errors)), "largest_error": _rounded(max(errors))}
    return metadata


def _rounded(error: Fraction) -> float:
    return float(round(error, DECIMALS))


def _with_costs(instance: Instance, design: Design, products: Products) -> Instance:
    """Return the instance with the products' costs and set-up costs, beside the sizes that it has."""

    def place(item: int) -> str:
        return f"the design's {instance.called('item', item)}"

    terms: dict[str, tuple[Sequence[object], Locate]] = {
        "size": (instance.sizes, str),
        "cost": (products.costs(), place),
        "setup": ([design.setup] * products.count, place),
    }
    return with_terms(instance, terms)


def _how(respondents: Respondents) -> str:
    """Return the words that say how the table was read. They name the levels that were taken to be worth 0."""
    how = "partworths, a row for each respondent"
    if respondents.references:
        names = [quote(level.name) for level in respondents.references]
        how += f"; worth 0: {abridged(names, _REFERENCES_SHOWN, ', ', rest=' and {} more')}"
    return how
