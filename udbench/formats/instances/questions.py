"""Questions about a row or a column that may be no bidder and no item. udbench asks, and never chooses a reading."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from udbench.core.errors import InputError, quote, warn
from udbench.core.numbers import DECIMAL, Floats
from udbench.formats.instances.cells import Cell
from udbench.formats.options import LABELLED, ReadOptions, dropping, listing, naming_one
from udbench.formats.tables.numbers import MISSING
from udbench.objects.labels import folded, numbering, role_of

_WORDS = {  # by the option that would take such a row or column
    "size": "size weight wt count share population frequency",
    "cost": "cost cog",
    "outside": "outside competitor competition rival elsewhere",
    "current": "price charge",
    "summary": "total subtotal sum mean average avg median sd std stdev deviation variance overall",
    "": "age income gender zip year id index timestamp duration margin budget quantity rank stock",
}
_KINDS = {word + ending: kind for kind, words in _WORDS.items() for word in words.split() for ending in ("", "s")}
_AT_AN_EDGE = frozenset({"all", "max", "min", "maximum", "minimum", "n", "no", "number"})  # and else may be names
_FILLERS = frozenset(
    "unit segment group of per in no number grand row column market current option utility surplus standard "  # noqa: SIM905
    "variable marginal response respondent customer bidder user item product survey sample code our".split()
)
_TELLING = frozenset(
    {"price", "cost", "charge", "total", "average", "stock", "competitor", "rival", "id"}
)  # beside any words
_FAR = 15  # times the scale of the others
_CODE, _CODE_FAR = re.compile(r"9+[6-9]"), 3  # what surveys write for no answer, and how far off that must be
_LISTED = 12


Weight = Literal["hint", "doubt", "fault"]  # a hint comes up only beside others, and with a fault one cannot read on


class Question(NamedTuple):
    place: str
    name: str  # as --drop takes it
    reason: str
    term: str = ""  # the option that could take it. That is `missing` for a cell, whose text is the name
    weight: Weight = "doubt"


def kind_of(label: str, is_edge: bool = True) -> str | None:
    """What a label such as `Unit cost (EUR)` suggests. `King size bed` suggests nothing."""
    words = [
        word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W_]+", re.sub(r"\(.*", "", label[:80]))
    ]
    if is_edge and len(words) == 1 and words[0] in _AT_AN_EDGE:
        return "summary"
    if len(words) == 1 and words[0].endswith("s") and role_of(words[0]) == "bidder":
        return "size"  # as a column of Customers has
    kinds = [_KINDS[word] for word in words if word in _KINDS]
    is_telling = all(word in _KINDS or word in _FILLERS for word in words) or not _TELLING.isdisjoint(words)
    return max(kinds, key=bool) if kinds and is_telling else None


def about_labels(labels: Sequence[str]) -> Iterator[tuple[int, str, str]]:
    """The place, the reason and the term of each question."""
    for k, label in enumerate(labels):
        if (kind := kind_of(label, k in (0, len(labels) - 1))) is not None:
            yield k, "going by its name", kind.removeprefix("summary")
    yield from ((k, reason, "") for k, reason in twins(labels))


def twins(labels: Sequence[str]) -> Iterator[tuple[int, str]]:
    """The place of each label that is an earlier one typed in another way, and the reason."""
    first: dict[str, str] = {}
    for k, label in enumerate(labels):
        plain = folded(label).rstrip(".")
        if (other := first.setdefault(plain, label)) != label:
            how = "case" if other.casefold() == label.casefold() else "how it is typed"
            yield k, f"as it differs from {quote(other)} only in {how}"


def about_figures(figures: Floats, labels: Sequence[str], are_columns: bool) -> Iterator[tuple[int, str, str]]:
    """About the rows of `figures`, in which an empty cell is NaN. Floating point only raises questions here."""
    count, length = figures.shape
    for k in (0, count - 1) if count > 2 and (length > 1 or numbering(labels[:-1]) is not None) else ():
        if _sums_up(np.delete(figures, k, axis=0), figures[k]):
            yield k, "as it is the sum, the mean or the top of the others", ""
    if count > 1 and length > 1 and (far := far_off(figures)) is not None:
        yield far, "as it is far off the others' scale", ""
    if count > 1 and length > 2 and are_columns:
        yield from _about_columns(figures)
    shares = np.flatnonzero(np.isclose(figures.sum(axis=1), 1, atol=0.011) & (length > 1))
    if len(shares) == 1 and figures[shares].min() > 0 and (np.delete(figures, shares, axis=0) > 1).any():
        yield int(shares[0]), "as it adds up to 1", "size"


def _about_columns(figures: Floats) -> Iterator[tuple[int, str, str]]:
    (count, length), rise = figures.shape, np.diff(figures)
    is_constant = (rise == 0).all(axis=1)
    for k in np.flatnonzero(is_constant & (figures[:, 0] != 0) & (not is_constant.all())).tolist():
        yield k, "as it is the same in every row", ""
    for k in np.flatnonzero((rise == 1).all(axis=1) & ((np.arange(count) == 0) | (length > 3))).tolist():
        yield k, "as it counts the rows", ""
    starts_again = (figures[:, 1:] == figures[:, :1]) & (rise < 0)
    are_trials = ((rise == 1) | starts_again).all(axis=1) & starts_again.any(axis=1) & (figures[:, 0] <= 1)
    for k in np.flatnonzero(are_trials & (length > 5)).tolist():
        yield k, "as it counts again and again, like the trials of a log", ""
        for other in np.flatnonzero(((rise != 0) == starts_again[k]).all(axis=1)).tolist():
            yield other, "as it changes only between those, like the bidders of a log", ""


def about_cells(numbers: Sequence[str], figures: Floats, cells: Sequence[Cell], width: int = 1) -> Iterator[Question]:
    """Cells that are no numbers, and a few values far above all others. They come in rows of this width."""
    for k in np.flatnonzero(np.isnan(figures)).tolist():
        if numbers[k].lower() not in MISSING and not DECIMAL.fullmatch(numbers[k]):
            finite = "finite " * ("inf" in numbers[k].lower())
            yield Question(
                cells[k].place, cells[k].text, f"{quote(cells[k].text)} is not a {finite}number", "missing", "fault"
            )
    levels = np.unique(figures[figures > 0])[-4:].tolist()
    for below, level in pairwise(levels):
        is_code, is_off = _CODE.fullmatch(f"{level:.15g}"), figures >= level
        by_column = is_off.reshape(-1, width)
        is_an_item = width > 1 and (by_column.all(axis=0) == by_column.any(axis=0)).all()
        is_rare = (figures[~is_off] > 0).sum() >= max(4, is_off.sum() / (2 if is_code else 0.25))
        if level > (_CODE_FAR if is_code else _FAR) * below and is_rare and not is_an_item:
            for k in (int(np.argmax(figures == one)) for one in levels if one >= level):
                yield Question(cells[k].place, cells[k].text, "as it is far above the other cells", "missing")
            return


def far_off(figures: Floats) -> int | None:
    """The row of whole numbers whose least is far above the others' figures, if there is one."""
    k = int(np.argmax(np.nan_to_num(figures).min(axis=1)))
    others = np.delete(figures, k, axis=0)
    positive = others[others > 0]
    is_far = positive.size and figures[k].min() > max(_FAR * np.median(positive), positive.max())
    return k if is_far and not (figures[k] % 1).any() else None


def _sums_up(others: Floats, edge: Floats) -> bool:
    sums, counts = np.nansum(others, axis=0), (len(others), np.isfinite(others).sum(axis=0), (others > 0).sum(axis=0))
    varies = bool((np.nan_to_num(others) != np.nan_to_num(edge)).any())
    tops = [np.nan_to_num(others).max(axis=0)] * (len(edge) > 2)
    kinds = [sums, *tops, *(sums / np.maximum(count, 1) for count in counts)]
    return varies and any(np.allclose(np.nan_to_num(edge), kind, rtol=1e-4, atol=0.0051) for kind in kinds)


def ask(
    questions: Sequence[Question], options: ReadOptions, keeping: str, ways: Sequence[str] = (), is_told: bool = False
) -> None:
    """Refuse with all the questions and their answers. `keeping` reads the table as it is, and `ways` are more.

    Where the options have settled the table, it `is_told`: then a doubt is only a warning.
    """
    questions = merged(questions)
    faults = [question for question in questions if question.weight == "fault"]
    if is_told and (doubts := [question for question in questions if question.weight == "doubt"]) and not faults:
        warn(f"{in_words(doubts)}. The options say to read on")
    questions = faults if is_told else questions
    if all(question.weight == "hint" for question in questions):
        return
    cells = [question for question in questions if question.term == "missing"]
    names, them = (
        [question.name for question in questions if question not in cells],
        "it" if len(questions) == 1 else "them",
    )
    taken = terms_of(questions, options)
    choices = [
        f"take the {', the '.join(LABELLED[term].plural for term in taken)}: {settling(questions, options)}"
    ] * bool(taken)
    choices += ways
    choices += [f"no answer was given there: {settling(cells, options)}"] * bool(cells)
    choices += [f"leave {them} out: {settling(questions, options, taking=False)}"] * bool(names)
    if len(questions) == len(faults) == len(cells) == 1 and not options.columns:
        choices.append(f"leave its line out: {dropping(options, [cells[0].place.partition(',')[0]])}")
    if len(faults) < len(questions):
        rest = settling(faults, options, taking=False)
        choices.append(
            f"read on, without what cannot be read: {rest} {keeping}" if faults else f"no, read on: {keeping}"
        )
    raise InputError(f"{in_words(questions)}. Choose:" + "".join(f"\n  {choice}" for choice in choices))


def merged(questions: Sequence[Question]) -> list[Question]:
    """One for each name: the first, with the first term that any suggests."""
    first: dict[tuple[str, bool], Question] = {}
    for question in questions:
        known = first.setdefault(key := (question.name, question.term == "missing"), question)
        first[key] = known._replace(term=known.term or question.term)
    return list(first.values())


def terms_of(questions: Sequence[Question], options: ReadOptions) -> dict[str, str]:
    """The label that each option could take."""
    free = (one for one in questions[::-1] if one.term in LABELLED and not getattr(options, one.term))
    return dict(sorted({one.term: one.name for one in free}.items(), key=lambda pair: list(LABELLED).index(pair[0])))


def settling(questions: Sequence[Question], options: ReadOptions, taking: bool = True) -> str:
    """The options that settle them all: with `taking`, as the terms that they suggest, and else by leaving them out."""
    taken = terms_of(questions, options) if taking else {}
    codes = [question.name for question in questions if question.term == "missing"]
    others = [one.name for one in questions if one.term != "missing" and one.name not in taken.values()]
    parts = [naming_one(f"--{term}", name) for term, name in taken.items()] + [dropping(options, others)] * bool(others)
    return " ".join(parts + [listing("--missing", [*options.missing, *codes])] * bool(codes))


def in_words(questions: Sequence[Question]) -> str:
    said = [
        f"{place}: {reason}" if weight == "fault" else f"{place}: {quote(name)} is in doubt, {reason}"
        for place, name, reason, _, weight in questions[:_LISTED]
    ]
    return "; ".join(said + [f"and {len(questions) - _LISTED} more"] * (len(questions) > _LISTED))
