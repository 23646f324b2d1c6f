"""An instance from its row in a table that `udbench publish` wrote. The row's hash shows that nothing is lost."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from udbench.core.building import with_shelf, with_terms
from udbench.core.errors import InputError, Locate
from udbench.core.terms import TERMS
from udbench.formats.exact_json import parse_json
from udbench.formats.instances.cells import read_as
from udbench.formats.tables.parquet import PublishedRow
from udbench.objects.instance import Instance
from udbench.objects.rules import with_rules


def instance_of_published(row: PublishedRow) -> Instance:
    """Return the instance in a published row. Raises InputError if the row is malformed or its hash differs."""
    try:
        instance = _instance(row.columns)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, ArithmeticError, AttributeError) as error:
        raise InputError(f"not a table as `udbench publish` writes it ({error!r})") from None

    if instance.sha256 != row.columns["sha256"]:
        raise InputError(
            f"the content has hash {instance.sha256[:12]}, but its row says otherwise: the file was damaged or edited"
        )
    return read_as(instance, f"the row {row.columns['id']} of a published table")


def _instance(columns: dict[str, Any]) -> Instance:
    bidder, item, ticks = (np.array(columns[name], dtype=np.int64) for name in ("bidder", "item", "value_ticks"))
    if not len(bidder) == len(item) == len(ticks):
        raise InputError("the columns bidder, item and value_ticks differ in length")
    instance = Instance.from_ticks(columns["bidders"], columns["items"], bidder, item, ticks, columns["decimals"])

    terms: dict[str, tuple[list[Decimal], Locate]] = {}
    for name in TERMS:
        if name == "setup" and "setup_ticks" not in columns:  # udbench 0.4 wrote neither this column nor `shelf`.
            continue
        decimals = columns["size_decimals" if name == "size" else "decimals"]
        numbers = [Decimal(f"{whole}e-{decimals}") for whole in columns[f"{name}_ticks"]]
        terms[name] = (numbers, f"{name}_ticks, entry {{}}".format)
    instance = with_terms(instance, terms)
    instance = with_shelf(instance, columns.get("shelf", instance.items))

    rules = parse_json(columns["rules"])
    if not rules:
        return instance

    # The rules list every item in order, and are the only place where the table has the items' names.
    names = list(rules["items"])
    if not all(map(str.isdigit, names)):
        instance = replace(instance, metadata={"item_names": names})
    return with_rules(instance, rules)
