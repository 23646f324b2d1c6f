"""What the labels of rows and columns say: what they name, and in which order."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from udbench.core.errors import InputError, RejectedError, plural, quote
from udbench.core.market import Market
from udbench.core.numbers import Ints
from udbench.core.terms import Side

# The one table of the words that udbench knows in a label.
WORDS = {
    # These head a column of names or values. `role_of` finds them.
    "bidder": "bidder buyer customer consumer user agent respondent participant person client household segment seg",
    "item": "item product good sku article concept",
    "value": "value valuation wtp willingnesstopay reservationprice bid",
    "price": "price",
    "id": "id index idx name label key no number unnamed0 rownames",
    # These suggest that a row or a column is no bidder and no item. `suggestion_of` finds them.
    "size": "size weight wt count share population frequency",
    "cost": "cost cog",
    "outside": "outside competitor competition rival elsewhere",
    "current": "price charge today",
    "summary": "total subtotal sum mean average avg median sd std stdev deviation variance overall",
    "other": "age income gender zip year id index timestamp duration margin budget quantity qty rank stock "
    "finished progress status latitude longitude",
    # These do so only as the whole label of the first or last one, as they may also be names.
    "edge": "all max min maximum minimum n no number",
    # These do so beside any words. The others need a label without unknown words, so `King size bed` is an item.
    "strong": "price cost charge total average stock competitor rival id",
    # These suggest nothing, but do not count as unknown, so `Unit size` is like `Size`.
    "filler": "unit segment group of per in no number grand row column market current option utility surplus standard "
    "variable marginal response respondent customer bidder user item product survey sample code our location",
    # One of these and a word for a payment name set-up costs, as in `Fixed cost`. `names_setup_costs` finds them.
    "once": "setup fixed onetime oneoff upfront startup launch opening listing slotting development tooling overhead",
    "payment": "cost fee charge expense",
    # These name set-up costs by themselves, at the start of a label.
    "setup": "setup tooling overhead",
    # These head the column of people, and that of their turns, in the log of an experiment.
    "person": "subject panelist resp who",
    "turn": "trial block session turn",
    # These words for a bidder do not name one person.
    "group": "segment seg household",
    # One of these begins the label of a conjoint study's column for buying nothing.
    "nothing": "none no nothing neither outside",
}
VALUATION_ROLES = ("bidder", "item", "value")
SHEET_ORDER = "item_ids_in_sheet"  # a key of the metadata

# The label of each term in the tables that udbench writes, where it is read without a question. A plain `setup`
# would not do: in a table that udbench 0.4 wrote, that is a bidder.
TERM_LABELS = {"size": "size", "cost": "cost", "outside": "outside", "setup": "setup_cost"}

_LISTS = {kind: tuple(words.split()) for kind, words in WORDS.items()}
_ENDINGS = ("", "s", "id", "index", "idx", "no", "nr", "num", "number", "name")


def _kinds_by_word(kinds: Sequence[str], endings: Sequence[str]) -> dict[str, str]:
    """Return the kind of each word of these kinds, with each ending: `customer` and `customerid` are a bidder."""
    table = {}
    for kind in kinds:
        for word in _LISTS[kind]:
            table.update({word + ending: kind for ending in endings})
    return table


_ROLES = _kinds_by_word([*VALUATION_ROLES, "price", "id"], _ENDINGS)
_LOG_KEYS = _kinds_by_word(["person", "turn"], _ENDINGS)
_SUGGESTIONS = _kinds_by_word(["size", "cost", "outside", "current", "summary", "other"], ["", "s"])
_PEOPLE = _kinds_by_word(["bidder"], ["s"])
_ONE_OFF_PAYMENTS = {once + payment for once in _LISTS["once"] for payment in _LISTS["payment"]}

_NUMBERED = re.compile(r"(?P<stem>[^0-9.+,-]*|[^0-9]+[_. -])(?P<number>[0-9]{1,9})(?:\.0+)?")
_UNIT = re.compile(r"\(.*\)$|\[.*\]$")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W_]+")  # also within a label such as ResponseId
_LONGEST_LABEL = 80  # characters that are searched for words
_MOST_COMPARED = 1000  # names, in the search for one that was misspelt


class LabelError(InputError):
    """A fault in one of some labels. `place` says in which, so that a reader can name its line."""

    def __init__(self, message: str, place: int = 0) -> None:
        super().__init__(message)
        self.place = place


class Identities(NamedTuple):
    """The id of each of some labels, and the names by id if the labels are names."""

    ids: Ints
    names: list[str] | None


def _letters(label: str) -> str:
    """Return a label in lower case, without spaces, punctuation and a unit in brackets."""
    return re.sub(r"[\W_]+", "", _UNIT.sub("", label.lower()))


def role_of(label: str) -> str | None:
    """Return what a column with this label holds: "bidder", "item", "value", "price" or "id"."""
    return _ROLES.get(_letters(label))


def log_key_of(label: str) -> str | None:
    """Return "person" for a label such as `SubjectID` or `Respondent`, and "turn" for one such as `Trial`."""
    letters = _letters(label)
    if role_of(label) == "bidder" and not letters.startswith(_LISTS["group"]):
        return "person"
    return _LOG_KEYS.get(letters)


def names_setup_costs(label: str) -> bool:
    """Return whether a label is one for set-up costs, as `Set-up`, `Fixed cost` and `Cost of launch` are."""
    letters = _letters(label[:_LONGEST_LABEL])
    words = _words(label)
    if "unit" in words:  # A `Fixed cost per unit` is paid for each sale.
        return False
    if letters.startswith(_LISTS["setup"]) or letters.removesuffix("s") in _ONE_OFF_PAYMENTS:
        return True

    says_cost = "cost" in map(_SUGGESTIONS.get, words)
    spelt_together = re.sub(r"[\W_]+", "", label[:_LONGEST_LABEL].lower())  # with any brackets, as in `Cost (fixed)`
    return says_cost and any(word in spelt_together for word in _LISTS["once"])


def names_no_purchase(label: str) -> bool:
    """Return whether a label may be one for buying nothing, as `NONE` and `No bag` are."""
    words = _words(label)
    return bool(words) and words[0] in _LISTS["nothing"]


def suggestion_of(label: str, side: Side, *, is_edge: bool = False) -> str | None:
    """Return what a label suggests in place of a bidder or an item, such as "cost" for `Unit cost (EUR)`."""
    suggestion = _suggestion_of_words(_words(label), side, is_edge)

    # `Setup` or `Listing fee` may well be an item. Set-up costs stand among the bidders.
    if (suggestion or side == "bidder") and names_setup_costs(label):
        return "setup"
    return suggestion


def _words(label: str) -> list[str]:
    """Return the words of a label in lower case, up to any unit in brackets."""
    before_unit = label[:_LONGEST_LABEL].partition("(")[0]
    return [word.lower() for word in _WORD.findall(before_unit)]


def _suggestion_of_words(words: list[str], side: Side, is_edge: bool) -> str | None:
    """Return what the words of a label suggest, each by itself."""
    if is_edge and len(words) == 1 and words[0] in _LISTS["edge"]:
        return "summary"

    # `Number of customers` holds sizes, but a bidder may well be called `Households`.
    unknown = [word for word in words if word not in _SUGGESTIONS and word not in _LISTS["filler"]]
    if side == "item" and len(unknown) == 1 and unknown[0] in _PEOPLE:
        return "size"

    # Beside a word that the table lacks, only a strong word counts.
    is_strong = any(word in _LISTS["strong"] for word in words)
    if unknown and not is_strong:
        return None
    return _first_suggestion(words)


def _first_suggestion(words: list[str]) -> str | None:
    """Return the first thing that one of these words suggests. "other" counts only if there is nothing else."""
    suggestions = [_SUGGESTIONS[word] for word in words if word in _SUGGESTIONS]
    for suggestion in suggestions:
        if suggestion != "other":
            return suggestion
    return "other" if suggestions else None


def side_of(labels: Sequence[str]) -> Side | None:
    """Return the side that all these labels begin with a word for, as `item3` and `Bidder A` do."""
    sides: tuple[Side, ...] = ("bidder", "item")
    for side in sides:
        if labels and all(label.lower().startswith(_LISTS[side]) for label in labels):
            return side
    return None


def numbers_of(labels: Sequence[str]) -> Ints | None:
    """Return the numbers in labels such as 7, 7.0 or item7, if the labels differ in nothing else."""
    stems = set()
    numbers = []
    for label in labels:
        match = _NUMBERED.fullmatch(label)
        if match is None:
            return None
        stems.add(match["stem"])
        numbers.append(int(match["number"]))
    return np.array(numbers) if len(stems) == 1 else None


def numbering(labels: Sequence[str], firsts: tuple[int, ...] = (0, 1)) -> Ints | None:
    """Return the ids from 0 of labels that count from one of `firsts`, in whatever order."""
    numbers = numbers_of(labels)
    if numbers is None or numbers.min() not in firsts:
        return None
    ids = numbers - numbers.min()
    return ids if np.array_equal(np.sort(ids), np.arange(len(ids))) else None


def folded(name: str) -> str:
    """Return a name without what differs between two typings: case, kinds of space, and how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def ids_by_name(names: Sequence[str] | None, labels: Iterable[str]) -> dict[str, int]:
    """Return the id of each name, and of each of the labels that is just one of the names typed in another way."""
    if not names:
        return {}
    ids = {name: id for id, name in enumerate(names)}
    others = [label for label in labels if label not in ids]
    if not others:
        return ids

    loose_ids: dict[str, list[int]] = {}
    for name, id in ids.items():
        loose_ids.setdefault(folded(name), []).append(id)
    for label in others:
        found = loose_ids.get(folded(label), [])
        if len(found) == 1:
            ids[label] = found[0]
    return ids


def order_and_names(labels: Sequence[str], side: Side) -> Identities:
    """Give each label an id. Labels that count, as Tier 2 and Tier 1 do, go in that order.

    The labels that udbench writes where it has no names, 0, 1, ... and item0, item1, ..., are no names.
    """
    ids = numbering(labels)
    if ids is None:
        return Identities(np.arange(len(labels)), list(labels))

    names = [labels[k] for k in np.argsort(ids).tolist()]
    if names[0] in ("0", "0.0", f"{side}0"):
        return Identities(ids, None)
    return Identities(ids, names)


def metadata_of(bidders: list[str] | None, items: list[str] | None, columns: Ints | None = None) -> dict[str, Any]:
    """Return the metadata with these names. `columns` has the items' ids in the order of their sheet."""
    metadata: dict[str, Any] = {}
    if bidders:
        metadata["bidder_names"] = bidders
    if items:
        metadata["item_names"] = items
    if columns is not None and (np.diff(columns) < 0).any():
        metadata[SHEET_ORDER] = columns.tolist()
    return metadata


def left_out_of_line(labels: Sequence[str], market: Market) -> list[str]:
    """Return the names of the items that these labels of prices leave out, and so withhold.

    Only the prices of a product line may do that, and only by names. Ids with gaps could be counted from 0 or from 1.
    """
    names = market.names("item")
    if not (market.is_product_line and names and labels):
        return []

    by_name = ids_by_name(names, labels)
    if not by_name.keys() >= set(labels):
        return []
    listed = {by_name[label] for label in labels}
    return [name for id, name in enumerate(names) if id not in listed]


def places_of(labels: Sequence[str], count: int, names: Sequence[str] | None, side: Side, first_id: int | None) -> Ints:
    """Return, for each of `count` ids, where its label is among these. The labels are names, or else numbers."""
    places = np.full(count, -1)
    for place, id in enumerate(_ids_of(labels, count, names, side, first_id)):
        if not 0 <= id < count:
            raise RejectedError(f"{side} {labels[place]} is not one of this instance's {plural(count, side)}")
        if places[id] >= 0:
            raise LabelError(f"{side} {labels[place]} is listed again", place)
        places[id] = place

    absent = np.flatnonzero(places < 0)
    if absent.size:
        name = quote(names[absent[0]]) if names else absent[0]
        raise RejectedError(f"found {len(labels)} for {plural(count, side)}: {side} {name} has none")
    return places


def _ids_of(
    labels: Sequence[str], count: int, names: Sequence[str] | None, side: Side, first_id: int | None
) -> list[int]:
    """Return the id that each label stands for: by name if all are names, and else by number."""
    by_name = ids_by_name(names, labels)
    unknown = [label for label in labels if label not in by_name]
    if not unknown:
        return [by_name[label] for label in labels]

    numbers = numbers_of(labels)
    if numbers is None and names:
        message = f"{quote(unknown[0])} is not the number of one of the {side}s, nor a name"
        alike = difflib.get_close_matches(unknown[0][:_LONGEST_LABEL], names[:_MOST_COMPARED], 1)
        if alike:
            message += f". Did you mean {quote(alike[0])}?"
        raise LabelError(message, labels.index(unknown[0]))
    if numbers is None:
        stranger = next((label for label in labels if not label.isdigit()), labels[0])
        message = f"{quote(stranger)} is not the number of one of the {side}s, which have no names"
        raise LabelError(message, labels.index(stranger))

    if first_id is None and numbers.min() > 0 and count in numbers:
        raise LabelError(
            f"there is {side} {count} and no {side} 0, so the ids seem to count from 1. "
            "--solution-first-id 1 (first_id=1 in Python) reads them so",
            int(np.argmax(numbers == count)),
        )
    return [number - (first_id or 0) for number in numbers.tolist()]
