"""Building a dataset: draw its instances, solve each, and keep the labels. It resumes."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from udbench.catalog.labels import (
    DESCRIPTION,
    MOST_IN_A_SPLIT,
    MOST_STREAMS,
    SPLITS,
    Description,
    Label,
    Split,
    SplitRecipe,
    format_labels,
    labels_name,
    read_labels,
)
from udbench.catalog.store import arguments_of
from udbench.core.errors import InputError, UsageError, plural, warn
from udbench.core.status import SOLVED_GAP
from udbench.formats.files import read_bytes
from udbench.formats.folders import OutputFolder
from udbench.formats.locks import locked
from udbench.formats.price_lines import format_price_line
from udbench.generators import generate
from udbench.objects.instance import Instance
from udbench.runs.workers import outcomes
from udbench.solvers.solve import solve
from udbench.version import __version__

_SAVING_SECONDS = 2.0  # between two saves of the labels, at least
_SAVING_SHARE = 0.02  # of the time goes to saving, at most
_MOST_SKIPPED = 1000  # draws in a row, before a split is given up
_LOCK = ".lock"

Labels = dict[Split, dict[int, Label]]  # by split, and then by index


class Wanted(NamedTuple):
    """One split that a build is asked for."""

    instances: int
    arguments: Mapping[str, Any]  # of `generate`
    time_limit: float


class _Former(NamedTuple):
    """What earlier builds have left in a folder."""

    description: Description | None
    labels: Labels


def build(
    folder: Path,
    model: str,
    wanted: Mapping[Split, Wanted],
    stream: int,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda name: None,
    overwrite: bool = False,
) -> int:
    """Label the instances that the folder's dataset lacks, and return how many those were.

    `stream` picks the range of seeds that the instances are drawn from: see `Description.seed`.

    A folder's dataset may grow, but never becomes another. A file in the way that is not the build's own, or that was
    changed, raises UsageError before anything is written. With `overwrite` it is replaced, and the labels that can
    still be read are kept.
    """
    if stream > MOST_STREAMS:
        raise UsageError(f"the seed must be from 0 to below 10^8, found {stream - 1}")
    description = _describe(model, wanted, stream)

    # Checking before the lock is taken leaves a stranger's folder without even a lock file.
    output = _output(folder, overwrite)
    output.check([_LOCK])
    if _read_description(folder) is None:
        output.check(_file_names(description))

    with locked(folder / _LOCK, seconds=2, advice="let only one build write to this folder at a time"):
        former = _read_former(folder)
        description = _with_former(folder, description, former)
        output = _claim(folder, description, former, overwrite)

        labels = {split: former.labels.get(split, {}) for split in description.splits}
        for split in description.splits:
            # Under `overwrite`, a stranger's file must not stay to be read as this split's labels.
            if split not in former.labels and (folder / labels_name(split)).exists():
                output.write(labels_name(split), format_labels({}), durable=True)
        output.write(DESCRIPTION, description.to_json(), durable=True)

        _warn_of_shared_markets(folder, labels)
        new_labels = outcomes(_tasks(description, labels), jobs, scheduler)
        return _collect(new_labels, labels, output, progress)


def _output(folder: Path, overwrite: bool) -> OutputFolder:
    return OutputFolder(folder, "dataset", overwrite=overwrite)


def _file_names(description: Description) -> list[str]:
    return [DESCRIPTION, *map(labels_name, description.splits)]


def _read_description(folder: Path) -> Description | None:
    """Return the description of the folder's dataset, or None if no file there reads as one."""
    try:
        return Description.read(folder / DESCRIPTION)
    except InputError:
        return None


def _read_former(folder: Path) -> _Former:
    """Return what can be read of the folder's dataset. Whether the rest may be replaced is for `_claim` to say."""
    description = _read_description(folder)
    if description is None:
        return _Former(None, {})

    labels = {}
    for split in description.splits:
        with suppress(InputError):
            labels[split] = read_labels(folder, split)
    return _Former(description, labels)


def _claim(folder: Path, description: Description, former: _Former, overwrite: bool) -> OutputFolder:
    """Return the folder to write into, or raise UsageError if a file in the way is not the build's to replace.

    A dataset of version 0.4, or one that was copied without hidden files, has no record of which files udbench wrote.
    Those that can be read as a dataset's are taken for the build's own. Writing them again puts them on record.
    """
    output = _output(folder, overwrite)
    names = _file_names(description)
    if former.description is None or output.record.exists():
        output.check(names)
        return output

    readable = [DESCRIPTION, *map(labels_name, former.labels)]
    output.check(name for name in names if name not in readable)

    adopting = _output(folder, overwrite=True)
    for name in readable:
        if (folder / name).exists():
            adopting.write(name, read_bytes(folder / name), durable=True)
    return _output(folder, overwrite)


def _tasks(description: Description, labels: Labels) -> Iterator[Callable[[], tuple[Split, Label]]]:
    """Yield a task for each label that a split lacks.

    A small model can draw one market from several seeds. The market then belongs to the split that drew it first.
    The test split goes first, so that it is the one whose draws are left as they are.
    """
    owners = {label.sha256: split for split in labels for label in labels[split].values()}
    for split in reversed(description.splits):
        recipe = description.splits[split]
        lacking = max(recipe.count - len(labels[split]), 0)
        draws = _own_draws(description, split, set(labels[split]), owners)
        for index, instance in islice(draws, lacking):
            yield partial(_label, instance, recipe.time_limit, split, index)


def _own_draws(
    description: Description, split: Split, labelled: set[int], owners: dict[str, Split]
) -> Iterator[tuple[int, Instance]]:
    """Yield each index that is not labelled with its instance, unless that is another split's.

    `owners` has the split of each market so far by its hash, and gains those that are yielded.
    """
    arguments = arguments_of(description.splits[split].parameters)
    skipped_in_a_row = 0
    for index in range(MOST_IN_A_SPLIT):
        if index in labelled:
            continue

        instance = generate(description.model, seed=description.seed(split, index), **arguments)
        if owners.setdefault(instance.sha256, split) == split:
            skipped_in_a_row = 0
            yield index, instance
            continue

        skipped_in_a_row += 1
        if skipped_in_a_row == _MOST_SKIPPED:
            raise UsageError(
                f"this model has too few different markets to fill the split {split}: {_MOST_SKIPPED:,} draws in a row "
                "were another split's. Choose a larger size or smaller splits, and another folder"
            )


def _warn_of_shared_markets(folder: Path, labels: Labels) -> None:
    """Warn if the labels so far have a market in several splits, as a build by version 0.4 could leave them."""
    splits_by_hash: Counter[str] = Counter()
    for by_index in labels.values():
        splits_by_hash.update({label.sha256 for label in by_index.values()})

    if shared := sum(count > 1 for count in splits_by_hash.values()):
        warn(f"{folder} has {plural(shared, 'market')} in several splits. Build it in a new folder to keep them apart")


def _collect(
    new_labels: Iterable[tuple[Split, Label]], labels: Labels, output: OutputFolder, progress: Callable[[str], None]
) -> int:
    """Add the new labels as they come, save them now and then and at any end, and return how many came."""
    count = 0
    unsaved: set[Split] = set()
    due = time.monotonic() + _SAVING_SECONDS
    try:
        for split, label in new_labels:
            labels[split][label.index_in_split] = label
            unsaved.add(split)
            count += 1
            progress(f"{split} {label.index_in_split}")

            started = time.monotonic()
            if started > due:
                _save(output, labels, unsaved)
                spent = time.monotonic() - started
                due = started + max(_SAVING_SECONDS, spent / _SAVING_SHARE)
    finally:
        _save(output, labels, unsaved)
    return count


def _describe(model: str, wanted: Mapping[Split, Wanted], stream: int) -> Description:
    """Return the description of what is asked for. Drawing one instance checks the arguments, and fills them in."""
    splits = {}
    version = 1
    for split in SPLITS:
        if split not in wanted:
            continue
        count, arguments, seconds = wanted[split]
        if not (1 <= count <= MOST_IN_A_SPLIT and 0 < seconds < 1e9):
            raise UsageError("a count must be from 1 to 10^9, and the time limit a positive number of seconds")
        recipe = generate(model, **arguments).metadata["generator"]
        splits[split] = SplitRecipe(count=count, parameters=recipe["parameters"], time_limit=seconds)
        version = recipe["version"]
    return Description(
        model=model, version=version, stream=stream, gap=SOLVED_GAP, labelled_by=__version__, splits=splits
    )


def _with_former(folder: Path, new: Description, former: _Former) -> Description:
    """Return the description of the folder's dataset once it has grown to hold the new one."""
    if former.description is None:
        return new
    if not _draw_alike(former.description, new):
        raise UsageError(f"{folder} holds a dataset of another model, size, parameter or seed. Choose another folder")

    recipes = dict(former.description.splits)
    for split, recipe in new.splits.items():
        # A split that gets no new label keeps the time limit that its labels were made with.
        lacks_labels = len(former.labels.get(split, {})) < recipe.count
        if split not in recipes or (lacks_labels and recipe.count >= recipes[split].count):
            recipes[split] = recipe
    return new.model_copy(update={"splits": {split: recipes[split] for split in SPLITS if split in recipes}})


def _draw_alike(former: Description, new: Description) -> bool:
    """Say whether two descriptions draw the same instances. The split `larger` has a size of its own."""
    if (former.model, former.version, former.stream) != (new.model, new.version, new.stream):
        return False
    recipes = [*former.splits.items(), *new.splits.items()]
    drawn = [arguments_of(recipe.parameters) for split, recipe in recipes if split != "larger"]
    return all(arguments == drawn[0] for arguments in drawn)


def _label(instance: Instance, time_limit: float, split: Split, index: int) -> tuple[Split, Label]:
    """Solve one instance. The label's bound is certified, as `solve` checks its own certificate."""
    result = solve(instance, time_limit=time_limit, gap=float(SOLVED_GAP))
    if result.interrupted:
        raise KeyboardInterrupt
    prices = format_price_line(result.solution.pricing_on(instance))
    return split, Label(index, instance.sha256, result.profit, result.certified_bound, prices)


def _save(output: OutputFolder, labels: Labels, unsaved: set[Split]) -> None:
    """Write the labels of the unsaved splits, and strike each from that set."""
    for split in sorted(unsaved):
        output.write(labels_name(split), format_labels(labels[split]), durable=True)
        unsaved.remove(split)
