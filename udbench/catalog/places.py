"""Where the catalogue's data and the cache are."""

import os
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parent.parent


def is_packaged() -> bool:
    """Whether this udbench came from a wheel, and not from a checkout."""
    return (_PACKAGE / "data" / "instances").is_dir()


def shipped(name: str) -> Path:
    """A folder at the top of the checkout, or its copy in the wheel."""
    return (_PACKAGE / "data" if is_packaged() else _PACKAGE.parent) / name


def data_folder() -> Path:
    """Manifests and baselines: those named by UDBENCH_DATA, else the shipped ones."""
    return Path(os.environ.get("UDBENCH_DATA") or shipped("instances"))


def cache_folder() -> Path:
    return Path(os.environ.get("UDBENCH_CACHE") or user_cache_path("udbench"))
