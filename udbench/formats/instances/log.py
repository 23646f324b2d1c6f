"""Reading a log, which has a row for each valuation, by the roles of its columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from udbench.core.errors import InputError, UsageError, plural, quote
from udbench.core.limits import MAX_SIDE
from udbench.core.numbers import Flags, Ints
from udbench.core.terms import Side
from udbench.formats.instances import doubts
from udbench.formats.instances.cells import VALUATIONS, NumberCells, Texts, read_as, ticks_of, with_numbers
from udbench.formats.instances.ids import AS_NAMES, LogIds, doubt_about_first_id, ids_of, odd_labels
from udbench.formats.instances.repeats import REPEATED, Averager, are_equal
from udbench.formats.instances.roles import LogRoles
from udbench.formats.instances.terms import with_labelled
from udbench.formats.options import LABELLED, ReadOptions, find
from udbench.formats.questions import Doubt, Reply, keep, leave_out, question
from udbench.objects.instance import Instance
from udbench.objects.labels import VALUATION_ROLES, metadata_of, names_setup_costs, suggestion_of

HOW = "a row for each valuation"
_SIDES: tuple[Side, Side] = ("bidder", "item")


@dataclass(frozen=True)
class _Log:
    """For each valuation, the labels of its bidder and its item, and its cell in each role."""

    labels: dict[Side, Texts]
    by_role: dict[str, NumberCells]

    def only(self, is_kept: Flags) -> Self:
        labels = {side: texts[is_kept] for side, texts in self.labels.items()}
        return type(self)(labels, {role: cells[is_kept] for role, cells in self.by_role.items()})

    def without(self, side: Side, labels: Sequence[str]) -> Self:
        if not labels:
            return self
        unwanted = set(labels)
        return self.only(np.array([label not in unwanted for label in self.labels[side]], dtype=bool))

    def line(self, position: int) -> str:
        return f"line {self.by_role[VALUATIONS].lines[position]}"

    def first_positions(self, side: Side) -> dict[str, int]:
        """Return where each bidder or item first occurs, in that order."""
        first: dict[str, int] = {}
        for position, label in enumerate(self.labels[side].tolist()):
            first.setdefault(label, position)
        return first


def read_log(roles: LogRoles, options: ReadOptions, earlier_doubts: Sequence[Doubt]) -> Instance:
    """Return the instance, or raise InputError that asks about all the doubts."""
    if options.repeated == "keep":
        raise UsageError("--repeated keep is for the rows of a matrix. In a log, take the mean, the first or the last")

    # The later doubts are about the rows whose labels raise none.
    log, about_labels = _without_doubted_labels(_log_of(roles, options), options)
    found = [*_doubts_about_columns(roles, options), *about_labels, *earlier_doubts]
    if not log.labels["bidder"].size:
        raise question(found)

    has_zero = not options.columns and any((labels == "0").any() for labels in log.labels.values())
    sides = {side: ids_of(log.labels[side].tolist(), side, options, has_zero=has_zero) for side in _SIDES}
    repeats = _repeats(sides["bidder"].ids, sides["item"].ids)
    found += _doubts_about_cells(log, roles, sides, options)
    found += _doubts_about_sizes(log)
    found += _doubts_about_repeats(log, repeats, options)

    about_ids = doubt_about_first_id([side.ids for side in sides.values() if side.are_written], log.line(0), options)
    if about_ids:
        # Its other answers would double the ways on, and are seldom right.
        found.append(about_ids._replace(answers=about_ids.answers[:1]) if found else about_ids)
    if found:
        raise question(found)

    return read_as(_instance(log, sides, repeats, options), _how(roles), roles.skipped)


def _log_of(roles: LogRoles, options: ReadOptions) -> _Log:
    """Return the labels and the cells of the log's valuations, with their numbers read."""
    rows = [row.cells for row in roles.bids.rows]
    lines = np.array([row.line for row in roles.bids.rows])
    columns = roles.bids.value_columns
    texts = [row[column] for row, column in zip(rows, columns, strict=True)]

    by_role = {VALUATIONS: NumberCells.at(texts, lines, roles.table.field(0) + np.array(columns))}
    for role, column in roles.labelled.items():
        by_role[role] = NumberCells.at([row[column] for row in rows], lines, roles.table.field(column))

    labels: dict[Side, Texts] = {
        "bidder": np.array(roles.bids.bidders, dtype=object),
        "item": np.array(roles.bids.items, dtype=object),
    }
    return _Log(labels, with_numbers(by_role, roles.table.grid, options))


def _how(roles: LogRoles) -> str:
    """Say which columns were read, for the line that tells what was read."""
    names = roles.table.names
    triples = [", ".join(quote(names[k]) if names else f"column {k + 1}" for k in triple) for triple in roles.triples]
    return f"{HOW}, with bidder, item and value in {' and in '.join(triples)}"


# The doubts.


def _doubts_about_columns(roles: LogRoles, options: ReadOptions) -> Iterator[Doubt]:
    """Doubt that a column such as `Weight` is to be left out, unless --columns has said which ones count."""
    if options.columns:
        return
    used = {*roles.triples[0], *roles.labelled.values()}
    taken = set(roles.labelled)
    for column, name in enumerate(roles.table.names):
        place = f"field {roles.table.field(column)}"
        role = "setup" if names_setup_costs(name) else suggestion_of(name, "item")
        if role in LABELLED and column not in used and not (find(name, options.drop) or place in options.drop):
            answers = [leave_out(name)] if role in taken else [doubts.take_as(role, name), leave_out(name)]
            taken.add(role)
            yield Doubt(place, f"{quote(name)} may belong to the market, going by its name", answers)


def _without_doubted_labels(log: _Log, options: ReadOptions) -> tuple[_Log, list[Doubt]]:
    """Return the log without the bidders and the items whose labels are in doubt, and those doubts."""
    found = []
    for side in _SIDES:
        if side == "item" and options.items:
            continue
        findings = _findings_about(list(dict.fromkeys(log.labels[side].tolist())), side, options)
        first = log.first_positions(side) if findings else {}
        found += [Doubt(log.line(first[name]), text, [leave_out(name), keep(name)]) for name, text in findings.items()]
        log = log.without(side, list(findings))

    for side in _SIDES:
        odd = odd_labels(log.labels[side].tolist(), options)
        found += _doubts_about_odd_labels(log, side, odd)
        log = log.without(side, odd)
    return log, found


def _findings_about(labels: list[str], side: Side, options: ReadOptions) -> dict[str, str]:
    """Return the finding about each of these distinct labels that is in doubt."""
    names = [label for label in labels if not label.isdigit()]
    findings = {names[position]: finding for position, finding in doubts.twins(names)}
    for name in names:
        # Any label that would be doubted for a bidder is doubted here, except that `Setup` may well be an item.
        is_item_like_setup = side == "item" and names_setup_costs(name) and not suggestion_of(name, side)
        if suggestion_of(name, "bidder") and not is_item_like_setup:
            findings[name] = f"{quote(name)} may be no {side}, going by its name"
    return {name: finding for name, finding in findings.items() if not options.keeps(name)}


def _doubts_about_odd_labels(log: _Log, side: Side, odd: list[str]) -> Iterator[Doubt]:
    """Yield a doubt for each of the `odd` labels, with an answer that leaves out all its rows."""
    if not odd:
        return
    lines: dict[str, list[str]] = {label: [] for label in odd}
    for position, label in enumerate(log.labels[side].tolist()):
        if label in lines:
            lines[label].append(log.line(position))

    for label, places in lines.items():
        answers = [Reply(f"leave out {plural(len(places), 'such row')}", {"--drop": places})]
        if label:
            answers.append(AS_NAMES)
        yield Doubt(places[0], f"expected the {side}'s number or name, found {quote(label)}", answers)


def _doubts_about_cells(log: _Log, roles: LogRoles, sides: dict[Side, LogIds], options: ReadOptions) -> list[Doubt]:
    """Return the doubts about cells that are no numbers, are negative, or are unlike the others."""
    found = [*doubts.unreadable_cells(log.by_role, options), *doubts.percentages_among_amounts(log.by_role, options)]

    # A log of numbered bidders and items may come from a model with a long tail. With our own header it has no codes.
    are_numbered = all(side.names is None for side in sides.values())
    is_from_a_program = are_numbered and tuple(roles.table.names[:3]) in ((), VALUATION_ROLES)
    if not is_from_a_program:
        found += doubts.outliers(log.by_role, sides["item"].ids, options, only_codes=are_numbered)
    return found


def _doubts_about_sizes(log: _Log) -> Iterator[Doubt]:
    """Yield a doubt for each bidder that has a size in none of its rows."""
    sizes = log.by_role.get("size")
    if sizes is None:
        return
    sized = set(log.labels["bidder"][~np.isnan(sizes.figures)])
    items = set(log.labels["item"])
    for name, position in log.first_positions("bidder").items():
        if name in sized:
            continue
        answer = leave_out(name)
        if name in items:  # Its name would drop that item too.
            lines = map(log.line, np.flatnonzero(log.labels["bidder"] == name).tolist())
            answer = Reply("leave out {}", {"--drop": list(lines)}, name)
        finding = f"expected the size of {quote(name)}, found {quote(sizes.texts[position])}"
        yield Doubt(sizes.place(position), finding, [answer])


def _repeats(bidder: Ints, item: Ints) -> list[list[int]]:
    """Return the positions of the valuations of each pair of a bidder and an item that has several."""
    # Each pair becomes one number. An id out of range is refused later, and is clipped here so as not to overflow.
    pairs = bidder.clip(-1, MAX_SIDE) * (MAX_SIDE + 2) + item.clip(-1, MAX_SIDE)
    _, pair, counts = np.unique(pairs, return_inverse=True, return_counts=True)
    repeats: dict[int, list[int]] = {}
    for position in np.flatnonzero(counts[pair] > 1).tolist():
        repeats.setdefault(int(pair[position]), []).append(position)
    return list(repeats.values())


def _doubts_about_repeats(log: _Log, repeats: list[list[int]], options: ReadOptions) -> list[Doubt]:
    """Return a doubt if a bidder gives different values for one item. Equal ones need no option."""
    if options.repeated:
        return []
    values = log.by_role[VALUATIONS]
    for positions in repeats:
        answered = [position for position in positions if values.numbers[position]]
        for again in answered[1:]:
            first = answered[0]
            if not are_equal(values.numbers[first], values.numbers[again]):
                finding = (
                    f"bidder {quote(log.labels['bidder'][again])} values item {quote(log.labels['item'][again])} "
                    f"again: at {quote(values.texts[again])}, after {quote(values.texts[first])} on {log.line(first)}"
                )
                return [Doubt(log.line(again), finding, REPEATED)]
    return []


# The instance.


def _instance(log: _Log, sides: dict[Side, LogIds], repeats: list[list[int]], options: ReadOptions) -> Instance:
    """Return the instance in a log about which no doubt is left."""
    first_id = options.first_id or 0
    ids = {name: side.ids - first_id if side.are_written else side.ids for name, side in sides.items()}
    counts = {name: int(ids[name].max(initial=0)) + 1 for name in _SIDES}

    kept, numbers = _once_each(log, repeats, options)

    def line_of(position: int) -> str:
        return log.line(kept[position])

    ticks, decimals = ticks_of([number or "0" for number in numbers], options, line_of)
    instance = Instance.from_ticks(
        counts["bidder"], counts["item"], ids["bidder"][kept], ids["item"][kept], ticks, decimals, line_of
    )

    bidder_names, item_names = (_names(sides[name], counts[name], first_id) for name in _SIDES)
    instance = replace(instance, metadata=metadata_of(bidder_names, item_names))

    labelled = {}
    for role, cells in log.by_role.items():
        if role in LABELLED:
            labelled[role] = _one_each(role, cells, ids[LABELLED[role].side], counts[LABELLED[role].side])
    return with_labelled(instance, labelled, options)


def _names(side: LogIds, count: int, first_id: int) -> list[str] | None:
    """Return the names by id. Bidders or items that were counted from 1 keep their numbers as their names."""
    if side.are_written and first_id:
        return [str(id + first_id) for id in range(count)]
    return side.names


def _once_each(log: _Log, repeats: list[list[int]], options: ReadOptions) -> tuple[Ints, list[str]]:
    """Return the first position of each pair of a bidder and an item, and the pair's one value."""
    numbers = log.by_role[VALUATIONS].numbers.copy()
    is_kept = np.ones(len(numbers), dtype=bool)
    averager = Averager(options)
    for first, *others in repeats:
        is_kept[others] = False
        answers = list(filter(None, numbers[[first, *others]])) or [""]
        if options.repeated == "mean":
            numbers[first] = averager.mean(answers, log.line(first))
        else:
            numbers[first] = answers[-1] if options.repeated == "last" else answers[0]
    averager.tell()
    return np.flatnonzero(is_kept), numbers[is_kept].tolist()


def _one_each(role: str, cells: NumberCells, ids: Ints, count: int) -> NumberCells:
    """Return one cell for each bidder or item. Its rows must agree, but may leave the cell empty."""
    numbers = cells.numbers.tolist()
    first: dict[int, int] = {}
    for position, id in enumerate(ids.tolist()):
        if not numbers[position]:
            continue
        other = first.setdefault(id, position)
        if not are_equal(numbers[position], numbers[other]):
            raise InputError(
                f"{cells.place(position)}: the {LABELLED[role].noun} is {quote(cells.texts[position])} here, "
                f"but {quote(cells.texts[other])} on line {cells.lines[other]}"
            )

    # -1 stands for a bidder or an item whose rows all leave the cell empty.
    positions = np.array([first.get(id, -1) for id in range(count)])
    chosen = cells[positions]
    return replace(chosen, numbers=np.where(positions < 0, "", chosen.numbers))
