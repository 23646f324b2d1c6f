"""A catalogue instance comes from the cache, else a mirror, else its origin. Its hash is always checked."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from udbench.catalog.download import download
from udbench.catalog.download_errors import DownloadError, NotThereError, UnreachableError
from udbench.catalog.manifest import Entry, Member, Source, catalog
from udbench.catalog.originals import check_original, is_matrix, parse_original
from udbench.catalog.places import cache_folder
from udbench.core.errors import InputError, UdbenchError, warn
from udbench.formats.files import read_bytes, write_file
from udbench.formats.instances.hdf5 import format_hdf5, parse_hdf5
from udbench.formats.locks import BusyError, locked
from udbench.objects.instance import Instance

# The keys of a file's own metadata that stay when it turns out to be a catalogue instance.
_KEPT_METADATA = ("bidder_names", "item_names", "item_ids_in_sheet", "current_prices", "read_as")
_LOCK_WAIT = 120  # seconds
# The mirrors that did not answer. They are not asked again for an instance that can be drawn from its seed.
_silent_mirrors: set[str] = set()


def obtain(entry: Entry, mirror: str | None = None) -> Instance:
    """Return an entry's instance, and keep it in the cache. Raises DownloadError if it cannot be had."""
    if isinstance(entry, Member):  # There are thousands, and each is drawn about as quickly as it could be read.
        return _from_seed(entry)

    starter_path = catalog().folder / f"{entry.id}.h5"  # Only the starters come with udbench.
    path = cache_path(entry)
    for at_hand in (starter_path, path):
        with suppress(InputError):  # A file that is missing or damaged is passed over.
            return _checked(entry, read_bytes(at_hand))

    with one_at_a_time(path):
        if path.exists():  # Another process may have just got it.
            try:
                return _checked(entry, read_bytes(path))
            except InputError as error:
                warn(f"{path}: {error}. This cache entry is being replaced")

        instance = _from_outside(entry, mirror)
        try:
            write_file(path, format_hdf5(instance))
        except UdbenchError as error:
            warn(f"{error}. Going on without the cache; UDBENCH_CACHE moves it")
    return instance


def needs_download(entry: Entry) -> bool:
    """Say whether an instance is other people's data, and not in the cache."""
    return entry.source is not None and not cache_path(entry).exists()


def count_valuations(entry: Entry) -> int:
    """Return how many valuations an instance has. A dataset's member is drawn to count them."""
    return _from_seed(entry).valuations if entry.valuations is None else entry.valuations


def cache_path(entry: Entry) -> Path:
    """Return where the cache has an instance."""
    return cache_folder() / f"{entry.id}.h5"


def unpacked_path(source: Source) -> Path:
    """Return where a file waits between its archive and the cache."""
    return cache_folder() / ".unpacked" / source.sha256


def with_identity(entry: Entry, instance: Instance) -> Instance:
    """Return the instance with the catalogue's metadata. Raises InputError if it is not the entry's."""
    if instance.sha256 != entry.sha256:
        raise InputError(f"expected {entry.id} with hash {entry.sha256[:12]}, found hash {instance.sha256[:12]}")

    metadata: dict[str, Any] = {"id": entry.id, "credit": entry.credit}
    if entry.recipe:
        metadata["generator"] = {**dict(entry.recipe), "parameters": arguments_of(entry.recipe.parameters)}
    if entry.source:
        if entry.alias:
            metadata["alias"] = entry.alias
        metadata["source"] = f"{catalog().manifests[entry.collection].base_url}/{entry.source.path}"
    metadata |= {key: instance.metadata[key] for key in _KEPT_METADATA if key in instance.metadata}
    if entry.source and entry.source.ignored_rows:
        metadata["reading"] = _about_ignored_rows(entry.source, entry.bidders)
    return replace(instance, metadata=metadata)


def _about_ignored_rows(source: Source, bidders: int) -> str:
    if is_matrix(source):
        return f"The first {bidders} rows of {bidders + source.ignored_rows}."
    return (
        f"The authors' file has {source.ignored_rows} rows more than its header counts. "
        "They are left out, as they were for the published results."
    )


def original_file(entry: Entry, source: Source, mirror: str | None) -> bytes:
    """Return the bytes of the authors' own file, from an unpacked archive, a mirror or their repository."""
    with suppress(InputError):
        return check_original(source, read_bytes(unpacked_path(source)))
    base = chosen_mirror(mirror) or catalog().manifests[entry.collection].base_url or ""
    most_bytes = 2 * source.bytes  # Windows line endings may make it up to twice as long.
    try:
        return download(base, source.path, most_bytes, partial(check_original, source))
    except DownloadError as error:
        kind_of_error = type(error)  # Callers go by it, so it is kept.
        raise kind_of_error(
            f"cannot get {entry.id}: {error}. Try again later, or point --mirror (or UDBENCH_MIRROR) at a URL or "
            f"folder that has the authors' `{source.path.partition('/')[0]}`. Generated collections need no network"
        ) from None


def chosen_mirror(mirror: str | None) -> str | None:
    """Return the mirror that was passed, or else the one that UDBENCH_MIRROR names."""
    return mirror or os.environ.get("UDBENCH_MIRROR") or None


def _from_outside(entry: Entry, mirror: str | None) -> Instance:
    """Return an instance that the cache lacks: from the authors' file, a mirror or its seed."""
    if entry.source:
        original = original_file(entry, entry.source, mirror)
        return with_identity(entry, parse_original(entry.source, original))

    base = chosen_mirror(mirror)
    instance = _from_mirror(entry, base) if base else None
    if instance is not None:
        return instance
    return _from_seed(entry)


def _from_seed(entry: Entry) -> Instance:
    assert entry.recipe
    return with_identity(entry, draw(entry, entry.recipe.seed))


def _from_mirror(entry: Entry, base: str) -> Instance | None:
    """Return a generated instance from a mirror, or None if that fails."""
    if base in _silent_mirrors:
        return None
    most_bytes = 32 * (count_valuations(entry) + entry.bidders) + 2**20  # more than its HDF5 file can need
    try:
        return download(base, f"{entry.id}.h5", most_bytes, partial(_checked, entry))
    except NotThereError:
        return None  # It may be a mirror of the authors' files alone.
    except DownloadError as error:
        if isinstance(error, UnreachableError):
            _silent_mirrors.add(base)
        warn(f"{error}. Rebuilding {entry.id} from its seed")
        return None


def draw(entry: Entry, seed: int) -> Instance:
    """Return the instance that an entry's recipe gives with this seed."""
    from udbench.generators import generate

    assert entry.recipe
    return generate(entry.recipe.model, seed=seed, **arguments_of(entry.recipe.parameters))


def arguments_of(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return a stored recipe's parameters as `generate` takes them."""
    return {name: value if isinstance(value, int | str) else float(value) for name, value in parameters.items()}


def _checked(entry: Entry, data: bytes) -> Instance:
    """Return the instance in an HDF5 file. Raises InputError if it is not the entry's."""
    return with_identity(entry, parse_hdf5(data))


@contextmanager
def one_at_a_time(path: Path) -> Iterator[None]:
    """Keep other processes from getting the same file meanwhile.

    The lock only saves work. Writes are atomic, so going on without it is safe.
    """
    with ExitStack() as stack:
        with suppress(OSError, BusyError):
            stack.enter_context(locked(path.parent / ".locks" / path.stem, _LOCK_WAIT))
        yield
