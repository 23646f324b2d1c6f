"""The pages of what udbench holds: the list of instances, a page for each of them, and the datasets."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from udbench.catalog.labels import SPLITS
from udbench.catalog.manifest import Entry, catalog
from udbench.catalog.sketches import read_sketch
from udbench.catalog.splits import SplitLabels, shipped_datasets, shipped_split
from udbench.core import status
from udbench.core.features import Feature
from udbench.formats.files import read_bytes
from udbench.formats.price_lines import parse_price_line
from udbench.leaderboard.ranking import Board, Known
from udbench.leaderboard.site import downloads, pictures
from udbench.leaderboard.site.files import Site
from udbench.leaderboard.site.results import Result, results_on
from udbench.runs.measures import Step
from udbench.runs.plots import COLOURS


class DatasetSummary(NamedTuple):
    """One of udbench's datasets, with how many of its labels are solved."""

    name: str
    splits: dict[str, SplitLabels]
    labelled: int
    solved: int


def datasets() -> list[DatasetSummary]:
    """Return a summary of each of udbench's datasets."""
    summaries = []
    for name in shipped_datasets():
        splits: dict[str, SplitLabels] = {split: shipped_split(f"{name}/{split}") for split in SPLITS}
        labels = [label for split in splits.values() for label in split.labels]
        solved = sum(status.within(label.profit, label.upper_bound, status.SOLVED_GAP) for label in labels)
        summaries.append(DatasetSummary(name, splits, len(labels), solved))
    return summaries


def add_instances(site: Site, handed_out: Sequence[Entry]) -> None:
    """Add the list of all instances, and a page for each."""
    board = site.board
    site.add_page("instances.html", "instances.html", sets=catalog().sets, features=list(Feature))
    handed_out_ids = {entry.id for entry in handed_out}

    for known in board.known.values():
        entry = known.entry
        sketch = read_sketch(entry)
        results = results_on(known, board.submissions)
        site.add_page(
            f"instances/{entry.id}.html",
            "instance.html",
            known=known,
            entry=entry,
            market=pictures.market(sketch, entry.bidders, entry.items) if sketch else None,
            handed_out=entry.id in handed_out_ids,
            results=results,
            race=_race(board, results),
            **_add_evidence(site, known),
        )


def _race(board: Board, results: list[Result]) -> pictures.Race | None:
    """Return a picture of the best runs' shortfalls over time on one instance, or None if no entry is a run."""
    timed = [result for result in results if result.found_after is not None]

    runs = []
    for result in timed[: len(COLOURS)]:
        known = result.known
        checked = board.submission_named(result.name)
        assert checked is not None

        trace = checked.traces[known.entry.id]
        steps = [Step(step.seconds, float(known.shortfall(step.profit))) for step in trace]
        time_limit = checked.on([known.entry.id]).submission.time_limit or 0
        runs.append(pictures.Run(result.name, steps, end=max(time_limit, steps[-1].seconds)))
    return pictures.race(runs) if runs else None


def _add_evidence(site: Site, known: Known) -> dict[str, Any]:
    """Add the files that show an instance's profit and its bound. Return their paths, and a picture of the prices."""
    evidence: dict[str, Any] = {"curve": None, "solution": None, "certificate": None}
    id = known.entry.id

    if line := downloads.best_prices(site.board, known):
        pricing = parse_price_line(line)
        evidence["curve"] = pictures.price_curve(pricing)
        evidence["solution"] = site.add_file(f"solutions/{id}.json", downloads.solution_file(known, pricing))
    if path := downloads.best_certificate(site.board, known):
        evidence["certificate"] = site.add_file(f"certificates/{id}.cert", read_bytes(path))
    return evidence
