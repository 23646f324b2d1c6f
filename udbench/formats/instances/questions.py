"""Questions about a row or a column that may be no bidder and no item. udbench asks, and never chooses a reading."""

import re
import shlex
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from udbench.core.errors import InputError, quote
from udbench.core.numbers import Floats
from udbench.formats.options import LABELLED, ReadOptions, dropping
from udbench.objects.labels import numbering

_WORDS = {  # by the option that would take such a row or column
    "size": "size weight wt count share population frequency",
    "cost": "cost cog",
    "outside": "outside competitor competition rival elsewhere",
    "summary": "total subtotal sum mean average avg median sd std stdev deviation variance overall",
    "": "age income gender zip year id index timestamp duration price margin budget quantity rank stock charge",
}
_KINDS = {word + ending: kind for kind, words in _WORDS.items() for word in words.split() for ending in ("", "s")}
_AT_AN_EDGE = frozenset({"all", "max", "min", "maximum", "minimum", "n", "no", "number"})  # and else may be names
_FILLERS = frozenset(
    "unit segment group of per in no number grand row column market current option utility surplus standard "  # noqa: SIM905
    "variable marginal response respondent customer bidder user item product survey sample code our".split()
)
_TELLING = frozenset({"price", "cost", "charge", "total", "average", "stock", "competitor", "id"})  # beside any words
_FAR = 15  # times the scale of the others
_LISTED = 4


class Question(NamedTuple):
    place: str
    name: str  # as --drop takes it
    reason: str
    term: str = ""  # the option that could take it


def kind_of(label: str, is_edge: bool = True) -> str | None:
    """What a label such as `Unit cost (EUR)` suggests. `King size bed` suggests nothing."""
    words = [
        word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W_]+", re.sub(r"\(.*", "", label[:80]))
    ]
    if is_edge and len(words) == 1 and words[0] in _AT_AN_EDGE:
        return "summary"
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
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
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
        yield from (
            (int(k), "as it counts the rows", "")
            for k in np.flatnonzero((np.diff(figures) == 1).all(axis=1) & ((np.arange(count) == 0) | (length > 3)))
        )
    shares = np.flatnonzero(np.isclose(figures.sum(axis=1), 1, atol=0.011) & (length > 1))
    if len(shares) == 1 and figures[shares].min() > 0 and (np.delete(figures, shares, axis=0) > 1).any():
        yield int(shares[0]), "as it adds up to 1", "size"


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


def ask(questions: Sequence[Question], options: ReadOptions, keeping: str, more: Sequence[str] = ()) -> None:
    """`keeping` is the option that reads the table as it stands."""
    questions = list({question.name: question for question in questions[::-1]}.values())[::-1]
    if not questions:
        return
    terms = {
        question.term: question.name for question in questions if question.term and not getattr(options, question.term)
    }
    others = [question.name for question in questions if question.name not in terms.values()]
    taking = [f"--{term}{'=' if name[0] == '-' else ' '}{shlex.quote(name)}" for term, name in terms.items()] + [
        dropping(options, others)
    ] * bool(others)
    them = "it" if len(questions) == 1 else "them"
    choices = [f"take the {', the '.join(LABELLED[term].plural for term in terms)}: {' '.join(taking)}"] * bool(terms)
    choices += [*more, f"leave {them} out: {dropping(options, [question.name for question in questions])}"]
    doubts = [
        f"{question.place}: {quote(question.name)} is in doubt, {question.reason}" for question in questions[:_LISTED]
    ]
    doubts += [f"so are {len(questions) - _LISTED} more"] * (len(questions) > _LISTED)
    raise InputError(
        "; ".join(doubts) + ". Choose:" + "".join(f"\n  {one}" for one in [*choices, f"no, read on: {keeping}"])
    )
