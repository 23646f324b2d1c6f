"""Many of a repository's files in one request: the archive of its pinned commit."""

import io
import re
import tarfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from udbench.catalog.download import download
from udbench.catalog.manifest import Entry, Source, catalog
from udbench.catalog.originals import check_original
from udbench.catalog.store import cache_path, chosen_mirror, unpacked_path
from udbench.core.errors import InputError, UdbenchError, warn
from udbench.core.limits import MAX_FILE_BYTES
from udbench.formats.files import write_file

WORTH_AN_ARCHIVE = 25  # files
_ON_GITHUB = re.compile(r"https://raw\.githubusercontent\.com/([\w.-]+/[\w.-]+)/([0-9a-f]{40})")


def archive_of(base_url: str) -> tuple[str, str] | None:
    """The folder and the name of the archive, for a commit on GitHub."""
    match = _ON_GITHUB.fullmatch(base_url)
    return (f"https://codeload.github.com/{match[1]}/tar.gz", match[2]) if match else None


@contextmanager
def from_archives(entries: Sequence[Entry], mirror: str | None, cached_too: bool = False) -> Iterator[None]:
    """Within this, those of the entries that must come from their authors are at hand, if they are many.

    Each file is checked against its hash. One that the archive lacks is downloaded by itself, as usual.
    """
    used: list[Source] = []
    for name, manifest in catalog().manifests.items() if not chosen_mirror(mirror) else ():
        own = [e for e in entries if e.collection == name and (cached_too or not cache_path(e).exists())]
        sources = {e.source.path: e.source for e in own if e.source}
        used += sources.values()
        missing = {path: source for path, source in sources.items() if not unpacked_path(source).exists()}
        if len(missing) >= WORTH_AN_ARCHIVE and (archive := archive_of(manifest.base_url or "")):
            try:
                download(*archive, MAX_FILE_BYTES, partial(_unpack, missing))
            except UdbenchError as error:
                warn(f"{error}. Asking for the files one by one")
    yield
    for source in used:  # after a failure they stay, for the next attempt
        with suppress(OSError):
            unpacked_path(source).unlink()


def _unpack(sources: dict[str, Source], data: bytes) -> None:
    try:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r|*") as archive:
            for member in archive:
                source = sources.get(member.name.partition("/")[2])
                if (
                    source
                    and member.isfile()
                    and member.size <= 2 * source.bytes
                    and (file := archive.extractfile(member))
                ):
                    with suppress(InputError):
                        write_file(unpacked_path(source), check_original(source, file.read()), durable=False)
    except (tarfile.TarError, EOFError, zlib.error, OSError) as error:
        raise InputError(f"the archive is cut short or damaged ({error})") from None
