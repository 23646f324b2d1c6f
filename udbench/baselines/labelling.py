"""Building a dataset: draw its instances, solve each, and keep the labels. It resumes."""

import time
from collections.abc import Callable, Mapping
from functools import partial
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
    read_labels,
    write_labels,
)
from udbench.catalog.store import arguments_of
from udbench.core.errors import UsageError
from udbench.core.status import SOLVED_GAP
from udbench.formats.files import check_writable
from udbench.formats.locks import locked
from udbench.formats.price_lines import format_price_line
from udbench.generators import generate
from udbench.runs.workers import outcomes
from udbench.solvers.solve import solve
from udbench.version import __version__

_SAVING, _SAVING_SHARE = 2.0, 0.02  # the labels are saved every so many seconds, or as takes this share of the time


class Wanted(NamedTuple):
    """One split."""

    instances: int
    arguments: Mapping[str, Any]  # of `generate`
    time_limit: float


def build(
    folder: Path,
    model: str,
    wanted: Mapping[Split, Wanted],
    stream: int,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda name: None,
) -> int:
    """Returns how many labels are new. A folder's dataset may grow, but never becomes another."""
    if stream > MOST_STREAMS:
        raise UsageError(f"the seed must be from 0 to below 10^8, found {stream - 1}")
    described = _description(model, wanted, stream)
    check_writable(folder / DESCRIPTION)
    with locked(folder / ".lock", 2, "let only one build write to this folder at a time"):
        described = _with_former(folder, described)
        described.write(folder / DESCRIPTION)
        labels = {split: read_labels(folder, split) for split in described.splits}
        tasks = (
            partial(_label, model, recipe, split, index, described.seed(split, index))
            for split, recipe in described.splits.items()
            for index in range(recipe.count)
            if index not in labels[split]
        )
        count, unsaved, due = 0, set[Split](), time.monotonic() + _SAVING
        try:
            for split, label in outcomes(tasks, jobs, scheduler):
                labels[split][label.index_in_split], count = label, count + 1
                unsaved.add(split)
                progress(f"{split} {label.index_in_split}")
                if (started := time.monotonic()) > due:
                    _save(folder, labels, unsaved)
                    due = started + max(_SAVING, (time.monotonic() - started) / _SAVING_SHARE)
        finally:
            _save(folder, labels, unsaved)
    return count


def _description(model: str, wanted: Mapping[Split, Wanted], stream: int) -> Description:
    splits, version = {}, 1
    for split, (count, arguments, seconds) in ((split, wanted[split]) for split in SPLITS if split in wanted):
        if not (1 <= count <= MOST_IN_A_SPLIT and 0 < seconds < 1e9):
            raise UsageError("a count must be from 1 to 10^9, and the time limit a positive number of seconds")
        recipe = generate(model, **arguments).metadata["generator"]
        splits[split] = SplitRecipe(count=count, parameters=recipe["parameters"], time_limit=seconds)
        version = recipe["version"]
    return Description(
        model=model, version=version, stream=stream, gap=SOLVED_GAP, labelled_by=__version__, splits=splits
    )


def _with_former(folder: Path, new: Description) -> Description:
    if not (folder / DESCRIPTION).exists():
        return new
    former = Description.read(folder / DESCRIPTION)
    drawn = [
        arguments_of(recipe.parameters)
        for one in (former, new)
        for split, recipe in one.splits.items()
        if split != "larger"
    ]
    if (former.model, former.version, former.stream) != (new.model, new.version, new.stream) or any(
        one != drawn[0] for one in drawn
    ):
        raise UsageError(f"{folder} holds a dataset of another model, size, parameter or seed. Choose another folder")
    splits = {
        split: max((one.splits[split] for one in (new, former) if split in one.splits), key=lambda recipe: recipe.count)
        for split in SPLITS
        if split in former.splits | new.splits
    }
    return new.model_copy(update={"splits": splits})


def _label(model: str, recipe: SplitRecipe, split: Split, index: int, seed: int) -> tuple[Split, Label]:
    """`solve` puts its certificate through the checker."""
    instance = generate(model, seed=seed, **arguments_of(recipe.parameters))
    result = solve(instance, time_limit=recipe.time_limit, gap=float(SOLVED_GAP))
    if result.interrupted:
        raise KeyboardInterrupt
    prices = format_price_line(result.solution.pricing_on(instance))
    return split, Label(index, instance.sha256, result.profit, result.certified_bound, prices)


def _save(folder: Path, labels: dict[Split, dict[int, Label]], unsaved: set[Split]) -> None:
    while unsaved:
        write_labels(folder, split := unsaved.pop(), labels[split])
