"""Giving an instance the sizes, costs, outside options and today's prices that its table has."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

import numpy as np

from udbench.core.building import of_bidders, with_terms
from udbench.core.errors import InputError, plural, quote, warn
from udbench.core.numbers import show, to_fraction
from udbench.core.terms import TERMS
from udbench.formats.instances.cells import NumberCells, is_plain, without_negatives
from udbench.formats.options import ReadOptions
from udbench.objects.current import with_current
from udbench.objects.instance import Instance


def with_labelled(instance: Instance, by_role: Mapping[str, NumberCells], options: ReadOptions) -> Instance:
    """Return the instance with the cells of each role of LABELLED, which are in the order of the ids.

    --decimals rounds these too, but only if they do not fit as they are.
    """
    try:
        return _with_numbers(instance, by_role, options, decimals=None)
    except InputError:
        if options.decimals is None:
            raise
        return _with_numbers(instance, by_role, options, options.decimals)


def _with_numbers(
    instance: Instance, by_role: Mapping[str, NumberCells], options: ReadOptions, decimals: int | None
) -> Instance:
    numbers = {role: _numbers(role, cells, options, decimals) for role, cells in by_role.items()}

    # An instance has no size of 0. Such a bidder has the size 1 until it is left out.
    of_size_zero = [
        bidder for bidder, size in enumerate(numbers.get("size", [])) if is_plain(size) and not Decimal(size)
    ]
    for bidder in of_size_zero:
        numbers["size"][bidder] = "1"

    instance = with_terms(instance, {role: (numbers[role], by_role[role].place) for role in numbers if role in TERMS})
    if of_size_zero:
        instance = _without_bidders(instance, of_size_zero, by_role["size"])
    if "current" in numbers:
        instance = with_current(instance, numbers["current"], by_role["current"].place)
    return instance


def _numbers(role: str, cells: NumberCells, options: ReadOptions, decimals: int | None) -> list[str]:
    """Return the numbers of one role, rounded to `decimals` if that is given.

    An empty cell has the term's default. An empty price of today says that the item is not on sale.
    """
    default = str(TERMS[role].default) if role in TERMS else "inf"
    numbers = []
    for number in without_negatives(cells.numbers.tolist(), options):
        if decimals is not None and is_plain(number):
            number = show(round(to_fraction(number), decimals))
        numbers.append(number or default)
    return numbers


def _without_bidders(instance: Instance, of_size_zero: list[int], sizes: NumberCells) -> Instance:
    """Leave out the bidders of size 0. The others keep their names or numbers."""
    kept = np.delete(np.arange(instance.bidders), of_size_zero)
    if not kept.size:
        raise InputError(f"{sizes.place(0)}: the size {quote(sizes.texts[0])} is not positive, and nor is any other")

    others = f" and {plural(len(of_size_zero) - 1, 'other')}" if len(of_size_zero) > 1 else ""
    warn(f"{sizes.place(of_size_zero[0])}: left out {instance.called('bidder', of_size_zero[0])}{others}, of size 0")

    labels = instance.labels("bidder")
    metadata = {**instance.metadata, "bidder_names": [labels[bidder] for bidder in kept]}
    return replace(of_bidders(instance, kept), metadata=metadata)
