"""The cache of compiled kernels never breaks a solve. These use the smallest part, in processes of their own."""

import os
import platform
import re
import resource
import shutil
import subprocess
import sys
import tomllib
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from packaging.requirements import Requirement

from tests.support import ROOT, UDBENCH
from udbench.solvers.kernels import cache
from udbench.solvers.kernels.identity import identity

PARTS = ["search", "bounds.cells", "bounds.arcs", "bounds.pairs"]

SOLVE = """
import udbench
print(udbench.solve(udbench.Instance.from_matrix([[10, 0], [1, 0], [0, 4], [0, 3]]), "dobson-kalish").profit)
from udbench.solvers.kernels.cache import part_named
print("loaded" if any(kernel.stats.cache_hits for kernel in part_named("heuristics").kernels) else "compiled")
"""
LOADED = "16\nloaded\n"
COMPILED = "16\ncompiled\n"

# Permissions do not stop a superuser, so this makes each folder seem read-only.
READ_ONLY = """
import pathlib, tempfile
def refuse(*_, **__): raise PermissionError
tempfile.TemporaryFile = pathlib.Path.unlink = refuse
"""

WITHOUT_PRIVATE_PARTS = """
import numba.core.codegen as codegen
del codegen.JITCodeLibrary
from udbench.solvers.kernels import jit
assert not jit._OPTIONS.keys() & {"_nrt", "pipeline_class"}
"""


def start_solve(cache_folder, before="", settings=None, **options):
    """Start a process that runs the code `before`, and then solves with this cache."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache_folder)} | (settings or {})
    command = [sys.executable, "-B", "-c", before + SOLVE]
    return subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def run_solve(cache_folder, before="", **options):
    """Return the standard output and the standard error of such a process."""
    return start_solve(cache_folder, before, **options).communicate()


@pytest.mark.slow
def test_filled_by_two_at_once_then_shared_read_only_then_damaged(tmp_path):
    folder = tmp_path / "kernels"
    both = [start_solve(folder), start_solve(folder)]
    assert [process.communicate()[0] for process in both] == [LOADED, LOADED]
    assert {path.parent.name for path in folder.rglob("*.nbc")} == {"heuristics"}

    shutil.copytree(ROOT / "udbench", "other/udbench", ignore=shutil.ignore_patterns("kernels-*"))
    assert run_solve(folder, READ_ONLY, cwd="other") == (LOADED, "")

    code = next(folder.rglob("*.nbc"))
    code.write_bytes(code.read_bytes()[:5000] + bytes(5000) + code.read_bytes()[10000:])
    index = next(folder.rglob("*.nbi"))
    index.write_bytes(index.read_bytes()[:20])

    out, err = run_solve(folder)
    assert out == LOADED
    assert "Compiling" in err and "Warning" not in err


@pytest.mark.slow
def test_a_full_quota_and_a_numba_without_its_private_parts_cost_only_time(tmp_path):
    def allow_only_tiny_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    out, err = run_solve(tmp_path, WITHOUT_PRIVATE_PARTS, preexec_fn=allow_only_tiny_files)
    assert out == COMPILED
    assert str(tmp_path) in err and "quota" in err


@pytest.mark.slow
def test_another_processor_has_another_folder(tmp_path):
    for settings in ({}, {"NUMBA_ENABLE_AVX": "0"}):
        assert run_solve(tmp_path, settings=settings)[0] == LOADED
    assert len(list(tmp_path.glob("kernels-*"))) == 2 or platform.machine() != "x86_64"


@pytest.mark.slow
def test_an_undamaged_folder_that_lacks_a_kernel_is_filled_again_unless_it_is_read_only(tmp_path):
    assert run_solve(tmp_path)[0] == LOADED
    (folder,) = tmp_path.glob("kernels-*/heuristics")
    for path in folder.glob("*.nb?"):
        path.unlink()
    (folder / "checksum").write_bytes(cache._checksum(folder))

    out, err = run_solve(tmp_path, READ_ONLY)
    assert out == COMPILED
    assert "do not fit" in err
    assert not list(folder.glob("*.nb?"))

    out, err = run_solve(tmp_path)
    assert out == COMPILED
    assert "Compiling" in err
    assert run_solve(tmp_path) == (LOADED, "")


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
    assert done.returncode == 2
    assert done.stderr.startswith("error: NUMBA_DISABLE_JIT is set")


def test_numba_is_allowed_up_to_the_release_that_is_tested_and_no_further():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = (Requirement(line).specifier for line in dependencies if line.startswith("numba") and ";" not in line)
    tested = re.findall(r"^numba==([\d.]+)", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
    major, minor, _ = max(tuple(map(int, version.split("."))) for version in tested)

    assert list(allowed.filter(tested)) == tested
    assert f"{major}.{minor + 1}" not in allowed


def kernel_modules(name):
    return [sys.modules[kernel.py_func.__module__] for kernel in cache.part_named(name).kernels]


def identities():
    return {name: identity(kernel_modules(name)) for name in PARTS}


def changed_parts(before):
    return [name for name, after in identities().items() if after != before[name]]


def pretend_edit(monkeypatch, edited):
    read_bytes = Path.read_bytes
    monkeypatch.setattr(
        Path, "read_bytes", lambda path: read_bytes(path) + b"#" if path == edited else read_bytes(path)
    )


@pytest.mark.parametrize(
    ("file", "parts"),
    [("bounds/arcs/steps.py", ["bounds.arcs"]), ("bounds/arcs/prover.py", []), ("kernels/lanes.py", PARTS)],
)
def test_an_edit_changes_the_identity_of_its_own_part_alone(monkeypatch, file, parts):
    before = identities()
    pretend_edit(monkeypatch, Path(cache.__file__).parents[1] / file)
    assert changed_parts(before) == parts


@pytest.mark.parametrize("import_whole", [False, True])
def test_an_edit_to_a_callee_in_another_part_changes_the_identity(monkeypatch, import_whole):
    callee = cache.part_named("heuristics").kernels[0]
    its_module = sys.modules[callee.py_func.__module__]
    caller = kernel_modules("bounds.pairs")[0]
    monkeypatch.setattr(caller, "imported", its_module if import_whole else callee, raising=False)

    before = identities()
    pretend_edit(monkeypatch, Path(its_module.__file__))
    assert changed_parts(before) == ["bounds.pairs"]


def nested(*fields):
    """Return a named tuple's class, whose one field is a named tuple of these fields."""
    inner = NamedTuple("Inner", [(field, int) for field in fields])
    return NamedTuple("Outer", [("inner", inner)])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (-1, -2),
        (np.uint64(1), np.uint64(2)),
        ((1, 0.5), (1, 0.25)),
        (np.arange(3), np.arange(1, 4)),
        (IntEnum("Side", ["LEFT", "RIGHT"]), IntEnum("Side", ["RIGHT", "LEFT"])),
        (nested("price", "choice"), nested("choice", "price")),
    ],
)
def test_a_constant_or_a_field_from_elsewhere_is_part_of_the_identity(monkeypatch, old, new):
    module = kernel_modules("bounds.pairs")[0]
    monkeypatch.setattr(module, "IMPORTED", old, raising=False)
    before = identities()

    monkeypatch.setattr(module, "IMPORTED", new)
    assert changed_parts(before) == ["bounds.pairs"]


@pytest.mark.parametrize("name", PARTS)
def test_a_warm_up_reaches_every_kernel_of_its_part(name, kernels):
    part = cache.part_named(name)
    assert len(list(part.folder.glob("*.nbi"))) == len(part.kernels) > 0
