"""The cache of compiled kernels never breaks a solve. These use the smallest part, in processes of their own."""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

SOLVE = """
import udbench
print(udbench.solve(udbench.Instance.from_matrix([[10, 0], [1, 0], [0, 4], [0, 3]]), "dobson-kalish").profit)
from udbench.solvers.heuristics.dobson_kalish import _try_items
print("loaded" if _try_items.stats.cache_hits else "compiled")
"""


def start(cache, before="", **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    settings = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return subprocess.Popen([sys.executable, "-B", "-c", before + SOLVE], env=settings, **pipes, **options)


def test_filled_by_two_at_once_then_shared_read_only_then_damaged(tmp_path):
    cache = tmp_path / "kernels"
    assert [one.communicate()[0] for one in [start(cache), start(cache)]] == ["16\nloaded\n"] * 2
    assert [path.parent.name for path in cache.rglob("*.nbc")] == ["heuristics"]

    shutil.copytree(ROOT / "udbench", "other/udbench", ignore=shutil.ignore_patterns("kernels-*"))
    unwritable = "import tempfile\ndef refuse(**_): raise PermissionError\ntempfile.TemporaryFile = refuse\n"
    assert start(cache, unwritable, cwd="other").communicate() == ("16\nloaded\n", "")

    (code,), (index,) = cache.rglob("*.nbc"), cache.rglob("*.nbi")
    code.write_bytes(code.read_bytes()[:5000] + bytes(5000) + code.read_bytes()[10000:])
    index.write_bytes(index.read_bytes()[:20])
    out, err = start(cache).communicate()
    assert (out, "Compiling" in err, "Warning" in err) == ("16\nloaded\n", True, False)


def test_a_full_quota_and_a_numba_without_its_private_parts_cost_only_time(tmp_path):
    renamed = "import numba.core.codegen as codegen\ndel codegen.JITCodeLibrary\n"
    renamed += "from udbench.solvers.kernels import jit\nassert not jit._OPTIONS.keys() & {'_nrt', 'pipeline_class'}\n"
    process = start(tmp_path, renamed, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)))
    out, err = process.communicate()
    assert out == "16\ncompiled\n"
    assert str(tmp_path) in err and "quota" in err


def test_another_cpu_has_another_folder(monkeypatch):
    from udbench.solvers.kernels import cache as kernel_cache

    own = kernel_cache._name()
    monkeypatch.setattr("numba.config.CPU_NAME", "another")
    assert kernel_cache._name.__wrapped__() != own


@pytest.mark.parametrize("part", ["search", "cells", "arcs", "ranges"])
def test_a_warm_up_reaches_every_kernel_of_its_part(part, kernels):
    from udbench.solvers.kernels import cache as kernel_cache

    assert len(list(Path(kernel_cache.folder_of(part)).glob("*.nbi"))) == kernel_cache.kernels[part] > 0
