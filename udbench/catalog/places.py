"""Where the catalogue's data and the cache are."""

import os
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parent.parent


def data_folder() -> Path:
    """Manifests and baselines: those named by UDBENCH_DATA, else the wheel's, else the checkout's."""
    if chosen := os.environ.get("UDBENCH_DATA"):
        return Path(chosen)
    packaged = _PACKAGE / "data" / "instances"
    return packaged if packaged.is_dir() else _PACKAGE.parent / "instances"


def cache_folder() -> Path:
    return Path(os.environ.get("UDBENCH_CACHE") or user_cache_path("udbench"))
