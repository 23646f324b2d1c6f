"""Getting many of the authors' files in one request, as the archive of their repository's pinned commit."""

import io
import re
import tarfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from udbench.catalog.download import download
from udbench.catalog.manifest import Entry, Manifest, Source, catalog
from udbench.catalog.originals import check_original
from udbench.catalog.store import chosen_mirror, needs_download, unpacked_path
from udbench.core.errors import InputError, UdbenchError, warn
from udbench.core.limits import MAX_FILE_BYTES
from udbench.formats.files import write_file

WORTH_AN_ARCHIVE = 25  # files
_ON_GITHUB = re.compile(r"https://raw\.githubusercontent\.com/([\w.-]+/[\w.-]+)/([0-9a-f]{40})")


def archive_of(base_url: str) -> tuple[str, str] | None:
    """Return the folder and the name of the archive of a commit on GitHub, or None for any other address."""
    match = _ON_GITHUB.fullmatch(base_url)
    return (f"https://codeload.github.com/{match[1]}/tar.gz", match[2]) if match else None


@contextmanager
def from_archives(entries: Sequence[Entry], mirror: str | None, cached_too: bool = False) -> Iterator[None]:
    """Fetch the authors' files of these entries ahead, if they are many, and keep them at hand within the block.

    Entries that are in the cache need no file, unless `cached_too`. Each file is checked against its hash. One that
    the archive lacks is downloaded by itself later, as usual.
    """
    used: list[Source] = []
    if not chosen_mirror(mirror):
        for collection, manifest in catalog().manifests.items():
            sources = _sources_needed(entries, collection, cached_too)
            _fetch_archive(manifest, sources)
            used += sources

    yield

    # After a failure the files stay, for the next attempt.
    for source in used:
        with suppress(OSError):
            unpacked_path(source).unlink()


def _sources_needed(entries: Sequence[Entry], collection: str, cached_too: bool) -> list[Source]:
    sources = []
    for entry in entries:
        if entry.source and entry.collection == collection and (cached_too or needs_download(entry)):
            sources.append(entry.source)
    return sources


def _fetch_archive(manifest: Manifest, sources: list[Source]) -> None:
    """Unpack those of the files that are not at hand yet from the collection's archive, if that is worth it."""
    missing = {source.path: source for source in sources if not unpacked_path(source).exists()}
    archive = archive_of(manifest.base_url or "")
    if archive is None or len(missing) < WORTH_AN_ARCHIVE:
        return

    base, name = archive
    try:
        download(base, name, MAX_FILE_BYTES, partial(_unpack, missing))
    except UdbenchError as error:
        warn(f"{error}. Asking for the files one by one")


def _unpack(sources_by_path: dict[str, Source], data: bytes) -> None:
    try:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r|*") as archive:
            for member in archive:
                _, _, path = member.name.partition("/")  # Its top folder is named after the commit.
                if path in sources_by_path:
                    _unpack_member(archive, member, sources_by_path[path])
    except (tarfile.TarError, EOFError, zlib.error, OSError) as error:
        raise InputError(f"the archive is cut short or damaged ({error})") from None


def _unpack_member(archive: tarfile.TarFile, member: tarfile.TarInfo, source: Source) -> None:
    """Keep a member if it is the expected file. Windows line endings may make it up to twice as long."""
    if not member.isfile() or member.size > 2 * source.bytes:
        return
    if file := archive.extractfile(member):
        with suppress(InputError):
            write_file(unpacked_path(source), check_original(source, file.read()), durable=False)
