"""The reference entries, which come with udbench and stand beside a user's own."""

from collections.abc import Container
from pathlib import Path
from typing import NamedTuple

from udbench.catalog.places import shipped
from udbench.leaderboard.submission import DEFAULT_BOARD, submission_folders


class FormerEntry(NamedTuple):
    """A reference entry that has become a part of another."""

    present_name: str
    set: str  # that it was run on


# Up to version 0.4, a method had an entry for each time that it was run. Stored rounds have those names.
FORMER_ENTRIES = {
    "best-single-price-v2": FormerEntry("best-single-price", "v2/challenge"),
    "best-single-price-0.3": FormerEntry("best-single-price", "v2/challenge"),
    "dobson-kalish-v2": FormerEntry("dobson-kalish", "v2/challenge"),
    "dobson-kalish-0.3": FormerEntry("dobson-kalish", "v2/challenge"),
    "mip-highs": FormerEntry("highs-loose", "v1/core"),
    "mip-highs-v2": FormerEntry("highs-loose", "v2/challenge"),
    "udbench-search-v2": FormerEntry("udbench-search", "v2/challenge"),
    "udbench-search-0.3": FormerEntry("udbench-search", "v2/challenge"),
}


def reference_entries() -> list[Path]:
    """Return the folders of the reference entries."""
    return submission_folders(shipped("leaderboard"))


def all_entries(board: Path | None) -> list[Path]:
    """Return the entries' folders in `board`, or without one the reference entries and those of ./leaderboard."""
    if board is not None:
        return submission_folders(board)

    folders = reference_entries()
    if DEFAULT_BOARD.is_dir():
        folders += submission_folders(DEFAULT_BOARD)

    # An entry in ./leaderboard takes the place of a reference entry with the same name. In a checkout, all do.
    by_name = {folder.name: folder for folder in folders}
    return list(by_name.values())


def present_name(name: str, entries: Container[str]) -> str:
    """Return the name among these entries of one that was once called `name`."""
    if name in entries or name not in FORMER_ENTRIES:
        return name
    return FORMER_ENTRIES[name].present_name
