"""Writing the site into its folder."""

from collections.abc import Sequence
from pathlib import Path

from udbench.catalog.manifest import Entry
from udbench.formats.folders import OutputFolder
from udbench.leaderboard.ranking import Board
from udbench.leaderboard.site import downloads
from udbench.leaderboard.site.pages import gather_site
from udbench.publishing.addresses import check_web_address
from udbench.publishing.parts import own_instances


def build_site(
    board: Board,
    output: Path,
    *,
    repository: str | None,
    handed_out: Sequence[Entry],
    mirror: str | None,
    overwrite: bool = False,
) -> int:
    """Write the site, remove what an earlier build left that is no longer part of it, and count the pages.

    `repository` is where pull requests go, and `handed_out` has the instances whose files can be downloaded.
    """
    check_web_address("--repository", repository)
    folder = OutputFolder(output, "site", overwrite=overwrite, is_handed_out=True)
    folder.check_holds_nothing_else()

    handed_out = own_instances(handed_out)
    site = gather_site(board, repository, handed_out)
    archives = downloads.archives(handed_out)
    names = {*site.files, *site.pages}
    names |= {f"{entry.id}{suffix}" for entry in handed_out for suffix in downloads.SUFFIXES}
    names |= {downloads.archive_path(name) for name in archives}
    folder.check(sorted(names))

    for name, content in site.files.items():
        folder.write(name, content)
    for entry in handed_out:  # One at a time, as all of them may not fit in memory.
        for name, content in downloads.instance_files(entry, mirror).items():
            folder.write(name, content)
    for name, entries in archives.items():
        downloads.write_archive(folder, name, entries)

    def size_of(name: str) -> int:
        return (output / name).stat().st_size

    for name, html in site.filled_pages(size_of):
        folder.write(name, html)

    folder.remove_all_but(names)
    return len(site.pages)
