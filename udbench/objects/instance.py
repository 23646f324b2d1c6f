"""The instance that users get: a market that can be made from Python's objects, and turned into them."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from importlib import import_module
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from udbench.core.building import by_position, sparse_rows, to_ticks, with_shelf, with_terms
from udbench.core.errors import InputError, Locate, UsageError, naming, plural
from udbench.core.features import features_in_words
from udbench.core.market import Market
from udbench.core.notebooks import MOST_ROWS, html_table
from udbench.core.numbers import Floats, Ints
from udbench.core.terms import TERMS, Side
from udbench.objects.arrays import ById, entries_of, is_series
from udbench.objects.beside import values_by_id
from udbench.objects.current import with_current
from udbench.objects.labels import TERM_LABELS
from udbench.objects.rules import mapping_of, with_rules


class Instance(Market):
    """The bidders' valuations of the items, with any terms such as sizes and costs, price rules and shelf.

    `udbench.load`, `udbench.generate`, `from_matrix` and `from_triples` make one, and it never changes. All money is
    held exactly, in ticks: a tick is the last decimal that the instance needs. Bidder b values `item[k]` at `ticks[k]`
    ticks, for k from `start[b]` up to `start[b + 1]`. It values all other items at 0.

    Attributes:
        bidders: The number of bidders. Their ids go from 0.
        items: The number of items. Their ids go from 0.
        valuations: The number of valuations above 0.
        decimals: The decimals of a tick, which is 10**-decimals.
        start: For each bidder, the position at which its valuations begin. A last entry marks the end.
        bidder: The bidder of each valuation.
        item: The item of each valuation.
        ticks: Each valuation, in ticks.
        sizes: How many customers each bidder stands for.
        costs: Each item's cost for a unit sold.
        outside_options: Each bidder's utility from buying elsewhere.
        setup_costs: Each item's set-up cost, which is paid once if the item is on sale.
        shelf: The most items that may be on sale, or None if all of them may.
        rules: The price rules as a mapping, or None.
        metadata: What is known about the instance, such as its id and any names. It is no part of the problem.
        sha256: The hash of the content. Two instances are equal if their hashes are.

    Example:
        >>> instance = udbench.Instance.from_matrix([[4, 0], [5, 7.5]])
        >>> instance
        <Instance: 2 bidders, 2 items, 3 valuations>
        >>> instance.decimals, instance.ticks.tolist()
        (1, [40, 50, 75])
    """

    @classmethod
    def from_matrix(
        cls,
        matrix: object,
        *,
        decimals: int | None = None,
        sizes: Any = None,
        costs: Any = None,
        outside: Any = None,
        rules: Any = None,
        current: Any = None,
        setup_costs: Any = None,
        shelf: int | None = None,
    ) -> Self:
        """Return the instance of a matrix with a row for each bidder and a column for each item.

        `sizes`, `costs`, `outside`, `current` and `setup_costs` follow the matrix's own rows or columns if they are a
        list or an array. A mapping or a Series goes by its labels.

        Args:
            matrix: The valuations, as a list of rows, an array, a sparse matrix, a DataFrame, or a mapping
                `{bidder: {item: value}}` or `{(bidder, item): value}`. A DataFrame or a mapping goes by its labels,
                and those that are names are kept. A float counts as its shortest repr.
            decimals: The decimals to round the valuations to. By default they are taken exactly.
            sizes: How many customers each bidder stands for. The default is 1.
            costs: Each item's cost for a unit sold. The default is 0.
            outside: Each bidder's utility from buying elsewhere. The default is 0.
            rules: Price rules, as a mapping with the keys of a rules file.
            current: Today's price of each item, or None for an item that is not on sale today.
            setup_costs: What it costs to offer each item, whether or not anybody buys it. The default is 0.
            shelf: The most items that may be on sale. By default all of them may.

        Returns:
            The instance.

        Raises:
            UdbenchError: If a value is negative, no number or past a limit, if the lengths do not fit together, or if
                no prices keep the rules and the shelf.

        Example:
            >>> valuations = {"Ann": {"tea": 4}, "Bob": {"tea": 5, "cake": 7}}
            >>> instance = udbench.Instance.from_matrix(valuations, costs={"tea": 1, "cake": 2})
            >>> instance
            <Instance: 2 bidders, 2 items, 3 valuations, with costs>
            >>> instance.names("item")
            ['tea', 'cake']
        """
        entries = entries_of(matrix)

        def cell(position: int) -> str:
            return f"row {entries.bidder[position]}, column {entries.item[position]}"

        ticks, places = to_ticks(entries.values, decimals, cell)
        instance = cls.from_ticks(*entries.shape, entries.bidder, entries.item, ticks, places)
        instance = replace(instance, metadata=entries.names)

        given: dict[str, tuple[Sequence[object], Locate]] = {}
        for name, values in {"size": sizes, "cost": costs, "outside": outside, "setup": setup_costs}.items():
            if values is not None:
                side = TERMS[name].side
                with naming(f"the {TERMS[name].plural}"):
                    listed = values_by_id(values, side, entries, instance)
                given[name] = (listed, partial(instance.called, side))
        instance = with_terms(instance, given)

        if current is not None:
            with naming("today's prices"):
                prices = values_by_id(current, "item", entries, instance)
                # pandas marks an empty cell by NaN, which is the one value that differs from itself.
                prices = [None if price != price else price for price in prices]
                instance = with_current(instance, prices, partial(instance.called, "item"))

        if rules is not None:
            instance = with_rules(instance, rules, is_typed=True)
        if shelf is not None:
            instance = with_shelf(instance, shelf)
        return instance

    @classmethod
    def from_triples(
        cls,
        bidder: ArrayLike,
        item: ArrayLike,
        value: ArrayLike,
        *,
        bidders: int | None = None,
        items: int | None = None,
        decimals: int | None = None,
    ) -> Self:
        """Return the instance of three arrays of one length, which list the valuations in any order.

        Args:
            bidder: The bidder of each valuation, as an id from 0.
            item: The item of each valuation, as an id from 0.
            value: Each valuation. A float counts as its shortest repr.
            bidders: The number of bidders. By default it is what the largest id needs.
            items: The number of items, likewise.
            decimals: The decimals to round the valuations to. By default they are taken exactly.

        Returns:
            The instance.

        Raises:
            UdbenchError: If the arrays do not line up, a value or an id is out of range, or a pair is listed twice.

        Example:
            >>> udbench.Instance.from_triples(bidder=[0, 1, 1], item=[0, 0, 1], value=[4, 5, 7])
            <Instance: 2 bidders, 2 items, 3 valuations>
        """
        bidder_ids, item_ids, values = _three_arrays([bidder, item, value])
        if bidders is None:
            bidders = int(bidder_ids.max(initial=0)) + 1
        if items is None:
            items = int(item_ids.max(initial=0)) + 1

        ticks, places = to_ticks(values, decimals)
        return cls.from_ticks(bidders, items, bidder_ids, item_ids, ticks, places)

    @classmethod
    def from_ticks(
        cls, bidders: int, items: int, bidder: Ints, item: Ints, ticks: Ints, decimals: int, at: Locate = by_position
    ) -> Self:
        """Return the instance of valuations that are whole ticks of so many decimals already, in any order.

        `at` names a valuation's place in the input, for the message of an error.
        """
        return cls(int(bidders), int(items), *sparse_rows(bidders, items, bidder, item, ticks, decimals, at))

    @property
    def sizes(self) -> list[Fraction]:
        """How many customers each bidder stands for."""
        return ById(Fraction(size, self.size_unit) for size in self.size.tolist())

    @property
    def costs(self) -> list[Fraction]:
        """Each item's cost for a unit sold."""
        return ById(map(self.money, self.cost.tolist()))

    @property
    def outside_options(self) -> list[Fraction]:
        """Each bidder's utility from buying elsewhere."""
        return ById(map(self.money, self.outside.tolist()))

    @property
    def setup_costs(self) -> list[Fraction]:
        """Each item's set-up cost, which is paid once if the item is on sale."""
        return ById(map(self.money, self.setup.tolist()))

    @property
    def rules(self) -> dict[str, Any] | None:
        """The price rules with the keys of a rules file, spelt out for each item, or None if there are none."""
        return mapping_of(self)

    def to_matrix(self) -> Floats:
        """Return the valuations as a dense array of floats, with a row for each bidder and a column for each item.

        Example:
            >>> udbench.Instance.from_triples([0, 1], [1, 0], [4, 2.5]).to_matrix().tolist()
            [[0.0, 4.0], [2.5, 0.0]]
        """
        matrix = np.zeros((self.bidders, self.items))
        matrix[self.bidder, self.item] = self.ticks / self.unit
        return matrix

    def to_scipy(self) -> Any:
        """Return the valuations as a sparse `csr_array` of floats, with a row for each bidder.

        Raises:
            UdbenchError: If scipy is not installed.
        """
        arrays = (self.ticks / self.unit, self.item.copy(), self.start.copy())
        return _library("scipy.sparse").csr_array(arrays, shape=(self.bidders, self.items))

    def to_pandas(self) -> Any:
        """Return the valuations as a pandas DataFrame, with a row for each.

        Returns:
            A table with the columns `bidder`, `item` and `value`, and `size`, `cost`, `outside` and `setup_cost` if the
            instance has those. Bidders and items go by their names, if they have any. All numbers are floats.
            The table has neither the price rules nor the shelf.

        Raises:
            UdbenchError: If pandas is not installed.
        """
        ids: dict[Side, Ints] = {"bidder": self.bidder, "item": self.item}
        columns: dict[str, Any] = {}
        for side in ids:
            names = self.names(side)
            columns[side] = ids[side].copy() if names is None else np.array(names, dtype=object)[ids[side]]

        columns["value"] = self.ticks / self.unit
        for name in self.terms.given:
            unit = self.size_unit if name == "size" else self.unit
            columns[TERM_LABELS[name]] = getattr(self, name)[ids[TERMS[name].side]] / unit
        return _library("pandas").DataFrame(columns)

    def __repr__(self) -> str:
        parts = [plural(self.bidders, "bidder"), plural(self.items, "item"), plural(self.valuations, "valuation")]
        if self.features:
            parts.append(f"with {features_in_words(self.features)}")
        return f"<Instance: {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        """Show the top left corner of the matrix in a notebook, with any terms at its edges."""
        header = ["bidder", *self.labels("item")[:MOST_ROWS]]
        rows: list[list[object]] = []
        for bidder, name in enumerate(self.labels("bidder")[:MOST_ROWS]):
            rows.append([name, *self._first_valuations(bidder)])
        if not self.terms.given:
            return html_table(repr(self), header, rows, self.bidders)

        for cells, size, outside in zip(rows, self.sizes, self.outside_options, strict=False):
            cells += [size, outside]
        item_terms: list[list[object]] = [["cost", *self.costs[:MOST_ROWS], "", ""]]
        if self.terms.setup is not None:
            item_terms.append([TERM_LABELS["setup"], *self.setup_costs[:MOST_ROWS], "", ""])
        return html_table(repr(self), [*header, "size", "outside"], item_terms + rows, self.bidders + len(item_terms))

    def _first_valuations(self, bidder: int) -> list[Fraction]:
        """Return a bidder's valuations of as many items as a notebook shows."""
        row = slice(self.start[bidder], self.start[bidder + 1])
        ticks = dict(zip(self.item[row].tolist(), self.ticks[row].tolist(), strict=True))
        return [self.money(ticks.get(item, 0)) for item in range(min(self.items, MOST_ROWS))]


def _three_arrays(columns: list[Any]) -> tuple[Ints, Ints, Any]:
    """Return the bidders' ids, the items' ids and the values as arrays, once it is clear that they line up."""
    indexes = [column.index for column in columns if is_series(column)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError("these Series have different labels, so they do not line up")
    try:
        bidder, item, values = map(np.asarray, columns)
    except ValueError:
        raise InputError("expected three flat arrays of one length") from None

    if not (bidder.ndim == 1 and bidder.shape == item.shape == values.shape):
        raise InputError(f"expected three arrays of one length, found {bidder.shape}, {item.shape}, {values.shape}")
    if bidder.size and not (bidder.dtype.kind in "iu" and item.dtype.kind in "iu"):
        raise InputError("bidder and item ids must be integers")
    return bidder.astype(np.int64), item.astype(np.int64), values


def _library(name: str) -> Any:
    """Import a module of a library that udbench does not depend on."""
    try:
        return import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise UsageError(f"this needs {package}, which udbench does not install: add it with pip") from None
