"""Where the catalogue's data and the cache are."""

import os
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parent.parent


def _is_packaged() -> bool:
    """Say whether this udbench came from a wheel, and not from a checkout."""
    return (_PACKAGE / "data" / "instances").is_dir()


def shipped(name: str) -> Path:
    """Return a file or folder at the top of the checkout, or its copy in the wheel."""
    return (_PACKAGE / "data" if _is_packaged() else _PACKAGE.parent) / name


def data_folder() -> Path:
    """Return the folder of the manifests and baselines: the one that UDBENCH_DATA names, or else the shipped one."""
    return Path(os.environ.get("UDBENCH_DATA") or shipped("instances"))


def cache_folder() -> Path:
    """Return the folder that UDBENCH_CACHE names, or else the platform's usual cache."""
    return Path(os.environ.get("UDBENCH_CACHE") or user_cache_path("udbench"))
