"""What the labels of rows and columns say: whether they name a bidder, an item or a value, and in which order."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np

from udbench.core.errors import InputError, RejectedError, plural, quote
from udbench.core.numbers import Ints
from udbench.core.terms import Side

Role = Literal["bidder", "item", "value", "price", "id"]
VALUATION_ROLES: tuple[Role, ...] = ("bidder", "item", "value")
SHEET_ORDER = "item_ids_in_sheet"  # a key of the metadata
_WORDS: dict[Role, str] = {
    "bidder": "bidder buyer customer consumer user agent respondent participant person client household segment seg",
    "item": "item product good sku article concept",
    "value": "value valuation wtp willingnesstopay reservationprice bid",
    "price": "price",
    "id": "id index idx name label key no number unnamed0 rownames",  # of either side
}
_ENDINGS = ("", "s", "id", "index", "idx", "no", "nr", "num", "number", "name")
_ROLES = {word + ending: role for role, words in _WORDS.items() for word in words.split() for ending in _ENDINGS}
_NUMBERED = re.compile(r"([^0-9.+,-]*|[^0-9]+[_. -])([0-9]{1,9})(?:\.0+)?")
_UNIT = re.compile(r"\(.*\)$|\[.*\]$")


def role_of(label: str) -> Role | None:
    """Whatever its case, spaces and punctuation, and without a unit in brackets."""
    return _ROLES.get(re.sub(r"[\W_]+", "", _UNIT.sub("", label.lower())))


def side_of(labels: Sequence[str]) -> Side | None:
    """Whether all of these begin like `item3` or `Bidder A`."""
    sides: tuple[Side, ...] = ("bidder", "item")
    starts = {side: tuple(_WORDS[side].split()) for side in sides}
    return next((side for side in sides if labels and all(x.lower().startswith(starts[side]) for x in labels)), None)


def numbers_of(labels: Sequence[str]) -> Ints | None:
    """The numbers in labels such as 7, 7.0 or item7, if they differ in nothing else."""
    matches = [_NUMBERED.fullmatch(label) for label in labels]
    if not matches or not all(matches) or len({match[1] for match in matches if match}) > 1:
        return None
    return np.array([int(match[2]) for match in matches if match])


def numbering(labels: Sequence[str], firsts: tuple[int, ...] = (0, 1)) -> Ints | None:
    """The ids from 0 of labels that count from one of `firsts`, in whatever order."""
    numbers = numbers_of(labels)
    if numbers is None or numbers.min() not in firsts:
        return None
    ids = numbers - numbers.min()
    return ids if np.array_equal(np.sort(ids), np.arange(len(ids))) else None


def folded(name: str) -> str:
    """Without what differs between two typings of a name: letter case, kinds of space, and how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def ids_by_name(names: Sequence[str] | None, labels: Iterable[str]) -> dict[str, int]:
    """For those of the labels that are one of the names: exactly, or else as `folded` has them."""
    exactly, loosely = {name: id for id, name in enumerate(names or [])}, dict[str, int | None]()
    others = [label for label in labels if label not in exactly] if names else []
    for name, id in exactly.items() if others else ():
        loosely[folded(name)] = None if folded(name) in loosely else id
    return exactly | {label: own for label in others if (own := loosely.get(folded(label))) is not None}


def order_and_names(labels: Sequence[str], side: Side) -> tuple[Ints, list[str] | None]:
    """The id of each label, and the names by id. Labels that count, as Tier 2 and Tier 1 do, go in that order.

    Those that udbench writes where it has no names, 0, 1, ... and item0, item1, ..., are none.
    """
    ids = numbering(labels)
    if ids is None:
        return np.arange(len(labels)), list(labels)
    names = [labels[k] for k in np.argsort(ids).tolist()]
    return ids, None if names[0] in ("0", "0.0", f"{side}0") else names


def metadata_of(bidders: list[str] | None, items: list[str] | None, columns: Ints | None = None) -> dict[str, Any]:
    """An instance's metadata. `columns` has the items' ids in the order of their sheet, which is kept if it differs."""
    order = columns.tolist() if columns is not None and (np.diff(columns) < 0).any() else None
    return {key: own for key, own in (("bidder_names", bidders), ("item_names", items), (SHEET_ORDER, order)) if own}


def places_of(labels: Sequence[str], count: int, names: Sequence[str] | None, side: Side, first_id: int | None) -> Ints:
    """For each of `count` ids, where its label is among these. The labels are names, or else numbers."""
    by_name, numbers = ids_by_name(names, labels), numbers_of(labels)
    if labels and all(label in by_name for label in labels):
        ids = [by_name[label] for label in labels]
    elif numbers is not None or not labels:
        ids = [] if numbers is None else (numbers - _first(numbers, count, side, first_id)).tolist()
    else:
        stranger = next((x for x in labels if x not in by_name and (names or not x.isdigit())), labels[0])
        raise InputError(
            f"{quote(stranger)} is not the number of one of the {side}s"
            + (", nor a name" if names else ", which have no names")
        )
    place = np.full(count, -1)
    for k, id in enumerate(ids):
        if not 0 <= id < count:
            raise RejectedError(f"{side} {labels[k]} is not one of this instance's {plural(count, side)}")
        if place[id] >= 0:
            raise LabelError(f"{side} {labels[k]} is listed again", k)
        place[id] = k
    for id in np.flatnonzero(place < 0)[:1]:
        raise RejectedError(
            f"found {len(labels)} for {plural(count, side)}: {side} {quote(names[id]) if names else id} has none"
        )
    return place


class LabelError(InputError):
    """`place` says which of the labels is at fault, so that a reader can name its line."""

    def __init__(self, message: str, place: int = 0) -> None:
        super().__init__(message)
        self.place = place


def _first(numbers: Ints, count: int, side: Side, first_id: int | None) -> int:
    if first_id is None and numbers.min() > 0 and count in numbers:
        raise LabelError(
            f"there is {side} {count} and no {side} 0, so the ids seem to count from 1. "
            "--solution-first-id 1 (first_id=1 in Python) reads them so",
            int(np.argmax(numbers == count)),
        )
    return first_id or 0
