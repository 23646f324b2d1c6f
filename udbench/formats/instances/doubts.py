"""The grounds on which udbench doubts that something in a table is data. There are no others.

- A label has a word from the table of words, as `Unit cost` has.
- Two labels differ only in how they are typed.
- A column is the same in every row.
- The first or last row or column is exactly the sum of three or more others.
- A cell looks like a code such as 999, is far above all others, or is a percentage among amounts.

A cell that is no number, or is negative, cannot be read at all. The same message asks about those.
Floating point only raises doubts here. It decides no valuation.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from udbench.core.errors import quote
from udbench.core.numbers import Flags, Floats, Ints
from udbench.formats.instances.cells import ANSWERS, VALUATIONS, NumberCells
from udbench.formats.options import LABELLED, ReadOptions
from udbench.formats.questions import Doubt, Reply, keep, leave_out
from udbench.formats.tables.marks import odd_percentages
from udbench.objects.labels import folded

FAR_ABOVE = 15  # times the other cells
_CODE = re.compile(r"9+[6-9]")  # what surveys write for no answer
_CODE_ABOVE = 3  # times the other cells
_TOP_VALUES = 3  # that may be odd
_LEAST_SUMMED = 3


def take_as(role: str, name: str) -> Reply:
    """Return the answer that a row or a column has this role of LABELLED."""
    what = "today's prices" if role == "current" else f"the {LABELLED[role].plural}"
    return Reply(f"take {what} from {{}}", {f"--{role}": name}, name)


def twins(labels: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Yield the position of each label that is an earlier one typed in another way, and the finding."""
    first: dict[str, str] = {}
    for position, label in enumerate(labels):
        other = first.setdefault(folded(label).rstrip("."), label)
        if other != label:
            how = "case" if other.casefold() == label.casefold() else "how it is typed"
            yield position, f"{quote(label)} differs from {quote(other)} only in {how}"


def constant_lines(figures: Floats, *, with_zeros: bool) -> list[int]:
    """Return the rows of `figures` that have one number throughout, unless all rows are so."""
    is_constant = (figures == figures[:, :1]).all(axis=1)
    if figures.shape[1] < 3 or is_constant.all():
        return []
    return [int(k) for k in np.flatnonzero(is_constant) if with_zeros or figures[k, 0] != 0]


def summing_edges(figures: Floats) -> list[int]:
    """Return the first and the last row of `figures`, each if it is the sum of all the others."""
    count, length = figures.shape
    if count <= _LEAST_SUMMED or length < 2:
        return []

    values = np.where(np.isfinite(figures), figures, 0)
    if np.count_nonzero(values.any(axis=1)) <= _LEAST_SUMMED:
        return []

    # A row that is the sum of the others is half of the sum of all.
    total = values.sum(axis=0)
    return [edge for edge in (0, count - 1) if np.allclose(2 * values[edge], total, rtol=1e-12, atol=0)]


def unreadable_cells(by_role: Mapping[str, NumberCells], options: ReadOptions) -> Iterator[Doubt]:
    """Yield a doubt for each text among the bidders' answers that is no number, and for negative numbers."""
    for role, cells in by_role.items():
        if role in ANSWERS:
            for position, count in _distinct(cells, np.isnan(cells.figures) & (cells.numbers != "")):
                text = cells.texts.flat[position]
                answers = [_no_answer(text)]
                if count == 1:
                    answers.append(leave_out(f"line {cells.lines.flat[position]}"))
                kind = "finite number" if "inf" in text.lower() else "number"
                yield Doubt(cells.place(position), f"{quote(text)} is not a {kind}", answers)

        negatives = [] if options.negative else _distinct(cells, cells.figures < 0)
        if negatives:
            position = negatives[0][0]
            text = cells.texts.flat[position]
            answers = [Reply("read negative numbers as 0", {"--negative": "zero"})]
            if role in ANSWERS and len(negatives) == 1:
                # A code such as -99 is likelier to be no answer, and a 0 in its place would lower a mean.
                is_code = _CODE.fullmatch(text.removeprefix("-"))
                answers.insert(0 if is_code else 1, _no_answer(text))
            noun = LABELLED[role].noun if role in LABELLED else "valuation"
            yield Doubt(cells.place(position), f"the {noun} {quote(text)} is negative", answers)


def percentages_among_amounts(by_role: Mapping[str, NumberCells], options: ReadOptions) -> Iterator[Doubt]:
    """Yield a doubt for each percentage, unless all the money is written so, or all the sizes."""
    money = [role for role in by_role if role != "size"]
    sizes = [role for role in by_role if role == "size"]
    for roles in (money, sizes):
        texts = list({text for role in roles for text in by_role[role].texts[by_role[role].numbers != ""]})
        odd = {texts[k] for k in odd_percentages(texts) if not options.keeps(texts[k])}
        if not odd:
            continue

        for role in roles:
            cells = by_role[role]
            for position, _ in _distinct(cells, np.vectorize(odd.__contains__, otypes=[bool])(cells.texts)):
                text = cells.texts.flat[position]
                answers = [_no_answer(text)] if role in ANSWERS else []
                answers.append(Reply("read {} as a share of 1", {"--keep": [text]}, text))
                yield Doubt(cells.place(position), f"{quote(text)} is a percentage, and other cells are not", answers)


def outliers(
    by_role: Mapping[str, NumberCells], item: Ints, options: ReadOptions, *, only_codes: bool = False
) -> list[Doubt]:
    """Return a doubt for each of a few valuations that look like codes, or are far above all others.

    `item` has the item of each valuation. An item that is dear for everybody raises no doubt.
    """
    cells = by_role[VALUATIONS]
    figures = cells.figures

    # Look for a leap between two neighbours among the highest values. All that is above the leap is in doubt.
    top_values = np.unique(figures[figures > 0])[-_TOP_VALUES - 1 :].tolist()
    for below, value in pairwise(top_values):
        is_code = _CODE.fullmatch(f"{value:.15g}") is not None
        if value <= (_CODE_ABOVE if is_code else FAR_ABOVE) * below or (only_codes and not is_code):
            continue

        # Many people may give no answer, but few slip on a key.
        is_high = figures >= value
        others = np.count_nonzero(figures[~is_high] > 0)
        least_others = max(2, is_high.sum() / 2) if is_code else 4 * is_high.sum()
        if others >= least_others and not _are_whole_items(is_high, item):
            doubts = (_outlier(cells, position, options) for position, _ in _distinct(cells, is_high))
            return [doubt for doubt in doubts if doubt]
    return []


def _are_whole_items(is_high: Flags, item: Ints) -> bool:
    """Return whether these valuations are all that their items have. In a log, a single bid does not show that."""
    if is_high.ndim == 1 and is_high.sum() == 1:
        return False
    return bool(is_high[np.isin(item, item[is_high])].all())


def _outlier(cells: NumberCells, position: int, options: ReadOptions) -> Doubt | None:
    """Return the doubt about one high cell, or None if --keep names its value."""
    text = cells.texts.flat[position]
    shortest = f"{cells.figures.flat[position]:.15g}"
    if options.keeps(text, shortest):
        return None
    finding = "looks like a code for no answer" if _CODE.fullmatch(shortest) else "is far above the other cells"
    return Doubt(cells.place(position), f"{quote(text)} {finding}", [_no_answer(text), keep(text)])


def _no_answer(text: str) -> Reply:
    return Reply("read {} as no answer", {"--missing": [text]}, text)


def _distinct(cells: NumberCells, is_chosen: Flags) -> list[tuple[int, int]]:
    """Return, for each text among the chosen cells, its first position and how often it occurs."""
    positions: dict[str, list[int]] = {}
    for position, text in zip(np.flatnonzero(is_chosen).tolist(), cells.texts[is_chosen], strict=True):
        positions.setdefault(text, []).append(position)
    return [(found[0], len(found)) for found in positions.values()]
