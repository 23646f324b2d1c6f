"""Solutions as JSON: udbench's own files, and what R, pandas and people make of them."""

import difflib
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import ConfigDict, Field, WithJsonSchema

from udbench.core.errors import InputError, RejectedError, naming, quote, warn
from udbench.core.geometric import GeometricPricing, to_epsilon
from udbench.core.limits import MAX_SIDE
from udbench.core.numbers import Ints
from udbench.core.pricing import Pricing
from udbench.core.terms import Side
from udbench.formats.exact_json import Verbatim, format_json
from udbench.formats.price_lines import parse_price_line, show_prices
from udbench.formats.records import Document, Exact, Record, Sha256
from udbench.formats.solutions.prices import Reader
from udbench.objects.labels import folded, ids_by_name, left_out_of_line, numbers_of, places_of
from udbench.objects.solution import Solution, to_allocation

Price = Annotated[Any, WithJsonSchema({"type": ["number", "null"], "minimum": 0})]
Choice = Annotated[Any, WithJsonSchema({"type": ["integer", "null"], "minimum": -1})]
OWN_OPENING = b'{\n  "format_version": '  # of a file that udbench wrote

_CLOSE = 0.8  # by difflib's measure, which gives `proft` 0.91 for `profit`, and `profile` 0.77
_SHORTEST_ABBREVIATION = 3  # letters


class Geometric(Record):
    """Item i costs V / (1 + epsilon)^exponents[i], where V is the top valuation. null withholds it."""

    epsilon: Exact
    exponents: list[int | None]


class SolutionFile(Document):
    """A price for each item, null to withhold it; or `geometric` in place of `prices`. All else is optional."""

    model_config = ConfigDict(
        extra="allow", json_schema_extra={"oneOf": [{"required": ["prices"]}, {"required": ["geometric"]}]}
    )

    VERSION: ClassVar[int] = 2
    instance: str | None = None
    sha256: Sha256 | None = None
    profit: Annotated[Any, WithJsonSchema({"type": ["number", "null"]})] = None
    prices: list[Price] | None = None
    geometric: Geometric | None = None
    item_names: list[str] | None = Field(None, description="In the order of the prices. Only in version 2.")
    allocation: list[Choice] | None = Field(None, description="Each bidder's item; -1 or null buys nothing.")


def solution_of_json(data: Any, reader: Reader) -> Solution:
    """Read a solution from parsed JSON: a solution file, a list of prices, prices by item, or a run's result."""
    if isinstance(data, list):
        data = {"prices": data}

    has_labels = False
    if isinstance(data, dict):
        if data.get("format") == "udbench-instance":
            raise InputError("this is an instance's metadata, not a solution")
        if {"ending", "trace", "sha256"} <= data.keys():
            return _of_run_result(data)
        if _is_by_item(data, reader):
            return Solution(reader.pricing(_by_label(data, "item", reader)))

        # Keys may be in any case, unless two differ in nothing else.
        lowered = {key.lower(): value for key, value in data.items()}
        if len(lowered) == len(data):
            has_labels = isinstance(lowered.get("prices"), dict)
            data = {key: _in_usual_form(key, value, reader) for key, value in lowered.items()}
    return _of_file(SolutionFile.from_json(data), reader, has_labels=has_labels)


def _of_file(file: SolutionFile, reader: Reader, *, has_labels: bool) -> Solution:
    """Return a file's solution. It `has_labels` if its prices were given by item, and so follow the ids."""
    _refuse_misspelt(file.model_extra or {}, SolutionFile.model_fields)
    pricing = _pricing(file, reader)
    _check_item_names(file, reader)
    if file.model_extra:
        warn(f"ignored keys that a solution does not have: {', '.join(map(quote, list(file.model_extra)[:5]))}")

    allocation = _allocation(file, reader)
    with naming("key 'profit'"):
        solution = Solution(pricing, allocation, file.profit, instance=file.instance, sha256=file.sha256)

    if has_labels or file.item_names or file.sha256:
        return solution
    solution = reader.listed(solution)
    if any(isinstance(choice, str) for choice in file.allocation or []):
        solution.allocation = allocation  # names stay with their items, whatever the order of the prices
    return solution


def _refuse_misspelt(unknown: Iterable[str], known: Iterable[str]) -> None:
    """Raise InputError if a key is a known one misspelt or cut short, as what it claims would go unchecked."""
    by_letters = {_letters(key): key for key in known}
    words = [key for key in by_letters.values() if "_" not in key]

    for key in unknown:
        letters = _letters(key)
        meant = [by_letters[match] for match in difflib.get_close_matches(letters, by_letters, 1, _CLOSE)]
        if len(letters) >= _SHORTEST_ABBREVIATION:
            meant += [word for word in words if word.startswith(letters)]
        if meant:
            raise InputError(
                f"unknown key {quote(key)}. Did you mean {quote(meant[0])}? If not, remove it or give it another name"
            )


def _letters(key: str) -> str:
    """Return a key in lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]+", "", key.casefold())


def _check_item_names(file: SolutionFile, reader: Reader) -> None:
    """Reject a file whose items have other names than the instance's, unless it has a hash to go by."""
    for ours, theirs in zip(file.item_names or [], reader.instance.names("item") or [], strict=False):
        if folded(ours) != folded(theirs) and file.sha256 is None:
            raise RejectedError(f"key 'item_names' has {quote(ours)} where the instance has {quote(theirs)}")


def _allocation(file: SolutionFile, reader: Reader) -> Ints | None:
    """Return each bidder's item as an id from 0. The file may give an item by its name."""
    if file.allocation is None:
        return None

    first = reader.first_id or 0
    names = [choice for choice in file.allocation if isinstance(choice, str)]
    by_name = ids_by_name(reader.instance.names("item"), names)
    choices = []
    for choice in file.allocation:
        is_name = isinstance(choice, str) and choice in by_name
        choices.append(by_name[choice] + first if is_name else _whole(choice))

    with naming("key 'allocation'"):
        allocation = to_allocation(choices)
    return np.where(allocation >= 0, allocation - first, allocation)


def format_solution_json(solution: Solution) -> str:
    """Return all of a solution as JSON, with exact numbers."""
    members: dict[str, Any] = {
        "format_version": 2 if solution.item_names else 1,
        "instance": solution.instance,
        "sha256": solution.sha256,
        "profit": solution.profit,
        "item_names": solution.item_names,
    }
    if isinstance(solution.pricing, GeometricPricing):
        members["geometric"] = {"epsilon": solution.pricing.epsilon, "exponents": solution.pricing.exponents}
    else:
        members["prices"] = Verbatim(f"[{', '.join(show_prices(solution.pricing, 'null'))}]")
    if solution.allocation is not None:
        members["allocation"] = Verbatim(solution.allocation.tolist())
    return format_json({key: value for key, value in members.items() if value is not None}) + "\n"


def _is_by_item(data: dict[str, Any], reader: Reader) -> bool:
    """Return whether the keys are the items themselves, as pandas writes a Series."""
    named = ids_by_name(reader.instance.names("item"), data)
    return bool(data) and (numbers_of(list(data)) is not None or data.keys() <= named.keys())


def _by_label(values: dict[str, Any], side: Side, reader: Reader) -> list[Any]:
    """Return the values in the order of the ids that their keys name."""
    if side == "item":
        values = values | dict.fromkeys(left_out_of_line(list(values), reader.instance))
    labels = list(values)
    places = places_of(labels, reader.instance.count(side), reader.instance.names(side), side, reader.first_id)
    return [values[labels[place]] for place in places]


def _in_usual_form(key: str, value: Any, reader: Reader) -> Any:
    """Return a key's value as udbench writes it.

    R's jsonlite puts one value in a list, or takes a list of one for its value. Lists may go by id or by name.
    """
    if key in ("prices", "allocation") and value is not None:
        with naming(f"key {key!r}"):
            side: Side = "item" if key == "prices" else "bidder"
            if isinstance(value, dict):
                return _by_label(value, side, reader)
            return value if isinstance(value, list) else [value]
    if key == "geometric" and isinstance(value, dict):
        return {name: _in_usual_form(name, member, reader) for name, member in value.items()}
    if isinstance(value, list) and len(value) == 1 and key not in ("exponents", "item_names"):
        return value[0]
    return value


def _of_run_result(data: dict[str, Any]) -> Solution:
    """Read the prices and the claimed profit from the file that `run` writes for an instance."""
    absent = [key for key in ("prices", "profit") if key not in data]
    _refuse_misspelt(data, absent)

    if not isinstance(data.get("prices"), str):
        raise RejectedError("this is the result of a run in which the solver printed no valid prices")
    with naming("key 'prices'"):
        return Solution(
            parse_price_line(data["prices"]), None, data.get("profit"), instance=data.get("id"), sha256=data["sha256"]
        )


def _pricing(file: SolutionFile, reader: Reader) -> Pricing | GeometricPricing:
    if file.prices is not None and file.geometric is None:
        return reader.pricing(file.prices, lambda item: f"key 'prices', item {item}")
    if file.geometric is not None and file.prices is None:
        try:
            return GeometricPricing(to_epsilon(file.geometric.epsilon), tuple(file.geometric.exponents))
        except ValueError as error:
            raise InputError(f"key 'geometric': {error}") from None
    raise InputError("a solution needs the key 'prices', or 'geometric' in its place")


def _whole(choice: Any) -> Any:
    """Return an entry of an allocation as an integer if it is one. 3.0 is item 3, and true is no item at all."""
    if isinstance(choice, Decimal) and abs(choice) <= MAX_SIDE and choice % 1 == 0:
        return int(choice)
    return str(choice).lower() if isinstance(choice, bool) else choice
