"""A catalogue instance comes from the cache, else a mirror, else its origin. Its hash is always checked."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from udbench.catalog.download import DownloadError, NotThereError, UnreachableError, download
from udbench.catalog.manifest import Entry, Source, catalog
from udbench.catalog.originals import check_original, is_matrix, parse_original
from udbench.catalog.places import cache_folder
from udbench.core.errors import InputError, UdbenchError, warn
from udbench.formats.files import read_bytes, write_file
from udbench.formats.instances.hdf5 import format_hdf5, parse_hdf5
from udbench.formats.locks import BusyError, locked
from udbench.objects.instance import Instance

# What stays of a file's metadata.
_OWN = ("bidder_names", "item_names", "item_ids_in_sheet", "current_prices", "read_as")
_LOCK_WAIT = 120  # seconds
_silent_mirrors: set[str] = set()  # not worth waiting for again, where a seed will do


def obtain(entry: Entry, mirror: str | None = None) -> Instance:
    path = cache_path(entry)
    with suppress(InputError):
        return _checked(entry, read_bytes(catalog().folder / f"{entry.id}.h5"))  # one of the starters
    with suppress(InputError):
        return _checked(entry, read_bytes(path))
    with _one_at_a_time(path):
        if path.exists():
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


def cache_path(entry: Entry) -> Path:
    return cache_folder() / f"{entry.id}.h5"


def unpacked_path(source: Source) -> Path:
    """Where a file waits between its archive and the cache."""
    return cache_folder() / ".unpacked" / source.sha256


def with_identity(entry: Entry, instance: Instance) -> Instance:
    """The instance with the catalogue's metadata, if it is the entry's."""
    if instance.sha256 != entry.sha256:
        raise InputError(f"expected {entry.id} with hash {entry.sha256[:12]}, found hash {instance.sha256[:12]}")
    manifest = catalog().manifests[entry.collection]
    metadata: dict[str, Any] = {"id": entry.id, "credit": manifest.credit}
    if entry.recipe:
        metadata["generator"] = {**dict(entry.recipe), "parameters": arguments_of(entry.recipe.parameters)}
    if entry.source:
        metadata |= {"alias": entry.alias} if entry.alias else {}
        metadata["source"] = f"{manifest.base_url}/{entry.source.path}"
    metadata |= {key: instance.metadata[key] for key in _OWN if key in instance.metadata}
    if entry.source and entry.source.ignored_rows and is_matrix(entry.source):
        metadata["reading"] = f"The first {entry.bidders} rows of {entry.bidders + entry.source.ignored_rows}."
    elif entry.source and entry.source.ignored_rows:
        metadata["reading"] = (
            f"The authors' file has {entry.source.ignored_rows} rows more than its header counts. "
            "They are left out, as they were for the published results."
        )
    return replace(instance, metadata=metadata)


def original_file(entry: Entry, source: Source, mirror: str | None) -> bytes:
    """The authors' own bytes."""
    with suppress(InputError):
        return check_original(source, read_bytes(unpacked_path(source)))
    base = chosen_mirror(mirror) or catalog().manifests[entry.collection].base_url or ""
    try:
        return download(base, source.path, 2 * source.bytes, partial(check_original, source))
    except DownloadError as error:
        raise type(error)(
            f"cannot get {entry.id}: {error}. Try again later, or point --mirror (or UDBENCH_MIRROR) at a URL or "
            f"folder that has the authors' `{source.path.partition('/')[0]}`. Generated collections need no network"
        ) from None


def chosen_mirror(mirror: str | None) -> str | None:
    return mirror or os.environ.get("UDBENCH_MIRROR") or None


def _from_outside(entry: Entry, mirror: str | None) -> Instance:
    if entry.source:
        return with_identity(entry, parse_original(entry.source, original_file(entry, entry.source, mirror)))
    if (base := chosen_mirror(mirror)) and base not in _silent_mirrors:
        try:
            return download(
                base, f"{entry.id}.h5", 32 * (entry.valuations + entry.bidders) + 2**20, partial(_checked, entry)
            )
        except NotThereError:
            pass  # a mirror of the authors' files alone
        except DownloadError as error:
            if isinstance(error, UnreachableError):
                _silent_mirrors.add(base)
            warn(f"{error}. Rebuilding {entry.id} from its seed")
    assert entry.recipe
    return with_identity(entry, draw(entry, entry.recipe.seed))


def draw(entry: Entry, seed: int) -> Instance:
    """From the entry's recipe."""
    from udbench.generators import generate

    assert entry.recipe
    return generate(entry.recipe.model, seed=seed, **arguments_of(entry.recipe.parameters))


def arguments_of(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """A stored recipe's, as `generate` takes them."""
    return {name: value if isinstance(value, int | str) else float(value) for name, value in parameters.items()}


def _checked(entry: Entry, data: bytes) -> Instance:
    return with_identity(entry, parse_hdf5(data))


@contextmanager
def _one_at_a_time(path: Path) -> Iterator[None]:
    """The lock only saves work: writes are atomic, so going on without it is safe."""
    with ExitStack() as stack:
        with suppress(OSError, BusyError):
            stack.enter_context(locked(path.parent / ".locks" / path.stem, _LOCK_WAIT))
        yield
