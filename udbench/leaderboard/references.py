"""The reference entries, which come with udbench and stand beside a user's own."""

from collections.abc import Container
from pathlib import Path

from udbench.catalog.places import shipped
from udbench.leaderboard.submission import DEFAULT_BOARD, submission_folders

# Up to version 0.4, a method had an entry for each time that it was run. Stored rounds have those names.
_FORMER_NAMES = {
    "best-single-price-v2": "best-single-price",
    "best-single-price-0.3": "best-single-price",
    "dobson-kalish-v2": "dobson-kalish",
    "dobson-kalish-0.3": "dobson-kalish",
    "mip-highs": "highs-loose",
    "mip-highs-v2": "highs-loose",
    "udbench-search-v2": "udbench-search",
    "udbench-search-0.3": "udbench-search",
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
    return name if name in entries else _FORMER_NAMES.get(name, name)
