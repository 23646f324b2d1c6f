"""The public function that makes a market of a conjoint study."""

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from udbench.core.building import with_shelf
from udbench.core.errors import naming
from udbench.formats.files import PathLike, input_called
from udbench.formats.options import ReadOptions
from udbench.formats.rules import with_rules_from
from udbench.objects.instance import Instance
from udbench.studies.design import read_design
from udbench.studies.market import market_of_study
from udbench.studies.partworths import OPTIONS, grid_of
from udbench.studies.products import Products


def conjoint(
    table: Any,
    design: Mapping[str, Any] | PathLike,
    *,
    rules: Mapping[str, Any] | PathLike | None = None,
    shelf: int | None = None,
    decimals: int | None = None,
    **options: Any,
) -> Instance:
    """Return the market of a conjoint study, with a bidder for each respondent and an item for each product.

    A valuation is the highest price, in whole ticks, at which the respondent strictly prefers the product to buying
    nothing and to every competitor. So a tie goes to the competitor. docs/conjoint.md explains the design.

    Args:
        table: The partworths, with a row for each respondent: a path, a DataFrame, or a mapping
            {respondent: {column: partworth}}.
        design: The attributes, costs and competitors: the path of a design file, or a mapping with its keys.
        rules: Price rules: the path of a rules file, or a mapping with its keys.
        shelf: The most products that may be on sale. By default all of them may.
        decimals: The decimals of a tick. The default is 4.
        **options: Those options of `load` that say how to read the table: `names`, `size`, `drop`, `keep`, `hidden`,
            `missing`, `repeated`, `decimal_mark`, `sheet` and `encoding`.

    Returns:
        The instance. If a straight line was fitted to the partworths of several prices, `metadata["price_fit"]` says
        how far off it is, in money.

    Raises:
        UdbenchError: The design or the table is malformed, they do not fit together, the table leaves a question
            open, or there are too many products.

    Example:
        >>> partworths = {"Ann": {"dollar": -2, "large": 10}, "Bob": {"dollar": -1, "large": -4}}
        >>> sizes = {"small": 0, "large": 3}
        >>> design = {"price": "dollar", "attributes": {"size": sizes}, "competitors": [{"price": 20}]}
        >>> udbench.conjoint(partworths, design, decimals=2).to_matrix().tolist()
        [[19.99, 24.99], [19.99, 15.99]]
    """
    for name in options:
        if name not in OPTIONS:
            raise TypeError(f"conjoint() got an unexpected keyword argument {name!r}")
    reading = ReadOptions.of(decimals=decimals, **options)

    with _naming_file(design):
        study = read_design(design)
        products = Products(study)
    with _naming_file(table):
        instance = market_of_study(grid_of(table, reading), study, products, reading)

    if rules is not None:
        instance = with_rules_from(instance, rules)
    if shelf is not None:
        instance = with_shelf(instance, shelf)
    return instance


def _naming_file(source: Any) -> AbstractContextManager[None]:
    """Return a block within which each complaint names the source, if that is a file."""
    if not isinstance(source, str | os.PathLike):
        return nullcontext()
    return naming(input_called(source))
