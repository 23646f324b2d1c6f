"""The cache of compiled kernels never breaks a solve. These use the smallest part, in processes of their own."""

import os
import platform
import re
import resource
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.support import ROOT, UDBENCH
from udbench.solvers.kernels import cache
from udbench.solvers.kernels.identity import identity

PARTS = ["search", "bounds.cells", "bounds.arcs", "bounds.pairs"]

SOLVE = """
import udbench
print(udbench.solve(udbench.Instance.from_matrix([[10, 0], [1, 0], [0, 4], [0, 3]]), "dobson-kalish").profit)
from udbench.solvers.heuristics.dobson_kalish import _try_items
print("loaded" if _try_items.stats.cache_hits else "compiled")
"""


def start(folder, before="", settings=(), **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    settings = os.environ | {"NUMBA_CACHE_DIR": str(folder)} | dict(settings)
    return subprocess.Popen([sys.executable, "-B", "-c", before + SOLVE], env=settings, **pipes, **options)


@pytest.mark.slow
def test_filled_by_two_at_once_then_shared_read_only_then_damaged(tmp_path):
    folder = tmp_path / "kernels"
    assert [one.communicate()[0] for one in [start(folder), start(folder)]] == ["16\nloaded\n"] * 2
    assert [path.parent.name for path in folder.rglob("*.nbc")] == ["heuristics"]

    shutil.copytree(ROOT / "udbench", "other/udbench", ignore=shutil.ignore_patterns("kernels-*"))
    unwritable = "import tempfile\ndef refuse(**_): raise PermissionError\ntempfile.TemporaryFile = refuse\n"
    assert start(folder, unwritable, cwd="other").communicate() == ("16\nloaded\n", "")

    (code,), (index,) = folder.rglob("*.nbc"), folder.rglob("*.nbi")
    code.write_bytes(code.read_bytes()[:5000] + bytes(5000) + code.read_bytes()[10000:])
    index.write_bytes(index.read_bytes()[:20])
    out, err = start(folder).communicate()
    assert (out, "Compiling" in err, "Warning" in err) == ("16\nloaded\n", True, False)


@pytest.mark.slow
def test_a_full_quota_and_a_numba_without_its_private_parts_cost_only_time(tmp_path):
    renamed = "import numba.core.codegen as codegen\ndel codegen.JITCodeLibrary\n"
    renamed += "from udbench.solvers.kernels import jit\nassert not jit._OPTIONS.keys() & {'_nrt', 'pipeline_class'}\n"
    process = start(tmp_path, renamed, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)))
    out, err = process.communicate()
    assert out == "16\ncompiled\n"
    assert str(tmp_path) in err and "quota" in err


@pytest.mark.slow
def test_another_target_has_another_folder_and_a_sealed_one_that_misses_is_filled_again(tmp_path):
    for settings in ({}, {"NUMBA_ENABLE_AVX": "0"}):
        assert start(tmp_path, settings=settings).communicate()[0] == "16\nloaded\n"
    assert len(list(tmp_path.glob("kernels-*"))) == 2 or platform.machine() != "x86_64"
    for folder in tmp_path.glob("kernels-*/heuristics"):
        for path in folder.glob("*.nb?"):
            path.unlink()
        (folder / "complete").write_bytes(cache._hash(folder))
    out, err = start(tmp_path).communicate()
    assert (out, "Compiling" in err) == ("16\nloaded\n", True)
    assert start(tmp_path).communicate() == ("16\nloaded\n", "")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["_optimize_functions", "_optimize_final_module", "_finalize_final_module"])
def test_the_short_pipeline_is_left_out_if_numba_lacks_a_method_that_it_overrides(method):
    code = f"""
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
delattr(next(kind for kind in JITCodeLibrary.__mro__ if {method!r} in vars(kind)), {method!r})
from udbench.solvers.kernels import jit
print("pipeline_class" in jit._OPTIONS)"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.slow
def test_without_the_compiler_a_solve_says_so():
    settings = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([*UDBENCH, "solve", "v1/popularity-50-0"], env=settings, capture_output=True, text=True)
    assert (done.returncode, done.stderr.startswith("error: NUMBA_DISABLE_JIT is set")) == (2, True)


def test_numba_is_allowed_up_to_the_release_that_is_tested_and_no_further():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = (Requirement(line).specifier for line in dependencies if line.startswith("numba") and ";" not in line)
    tested = re.findall(r"^numba==([\d.]+)", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
    major, minor, _ = max(tuple(map(int, version.split("."))) for version in tested)

    assert list(allowed.filter(tested)) == tested
    assert f"{major}.{minor + 1}" not in allowed


def identities():
    kernels = {name: cache.part_named(name).kernels for name in PARTS}
    return {name: identity(sys.modules[one.py_func.__module__] for one in own) for name, own in kernels.items()}


def changed(before):
    return [name for name, own in identities().items() if own != before[name]]


def test_an_edit_changes_the_identity_of_its_own_part_alone(kernels, monkeypatch):
    before, read = identities(), Path.read_bytes
    for name, parts in [("steps.py", ["bounds.arcs"]), ("prover.py", []), ("lanes.py", PARTS)]:
        monkeypatch.setattr(Path, "read_bytes", lambda path, name=name: read(path) + b"#" * (path.name == name))
        assert changed(before) == parts


def test_a_constant_or_a_field_from_elsewhere_is_part_of_the_identity(kernels, monkeypatch):
    from udbench.solvers.bounds.pairs import walks
    from udbench.solvers.search import state

    before = identities()
    monkeypatch.setattr(walks, "LEAF", -2)
    assert changed(before) == ["bounds.pairs"]
    monkeypatch.setattr(state.Assignment, "__annotations__", dict(reversed(state.Assignment.__annotations__.items())))
    assert changed(before) == ["search", "bounds.pairs"]


@pytest.mark.parametrize("name", PARTS)
def test_a_warm_up_reaches_every_kernel_of_its_part(name, kernels):
    part = cache.part_named(name)
    assert len(list(part.folder.glob("*.nbi"))) == len(part.kernels) > 0
