import json
import shutil
import subprocess
from pathlib import Path

import h5py
import pytest

from tests.support import ROOT
from udbench import generate, load, write_instance
from udbench.core.errors import InputError


@pytest.fixture
def stored():
    instance = generate("popularity", 20)
    write_instance("x.h5", instance)
    return instance


def test_metadata_is_inside_and_beside(stored):
    beside = json.loads(Path("x.json").read_text())
    assert beside["sha256"] == stored.sha256
    assert load("x.h5").metadata == stored.metadata == beside["metadata"]


def terabytes(file):
    file.create_dataset("ticks", shape=(10**12,), dtype="i8", chunks=(1024,))


def huge_chunk(file):
    file.create_dataset("ticks", shape=(160,), maxshape=(None,), dtype="i8", chunks=(10**8,), compression="gzip")


def external_link(file):
    file["ticks"] = h5py.ExternalLink("other.h5", "ticks")


def external_storage(file):
    file.create_dataset("ticks", shape=(160,), dtype="i8", external=[("other.bin", 0, 1280)])


def virtual(file):
    layout = h5py.VirtualLayout(shape=(160,), dtype="i8")
    layout[:] = h5py.VirtualSource("other.h5", "ticks", shape=(160,))
    file.create_virtual_dataset("ticks", layout)


@pytest.mark.parametrize(
    ("replacement", "cause"),
    [
        (terabytes, "declares 8,000,000,000,000 bytes"),
        (huge_chunk, "declares"),
        (external_link, "not a link"),
        (external_storage, "not a link"),
        (virtual, "not a link"),
        (lambda file: None, "missing"),
        (lambda file: file.create_dataset("ticks", data=[1.5] * 160), "integers"),
        (lambda file: file.create_dataset("ticks", data=[1] * 160, compression="lzf"), "filter"),
        (lambda file: file.create_dataset("ticks", data=[1] * 160), "damaged or edited"),
    ],
)
def test_a_doctored_file_is_refused(stored, replacement, cause):
    with h5py.File("x.h5", "r+") as file:
        del file["ticks"]
        replacement(file)
    with pytest.raises(InputError, match=cause):
        load("x.h5")


def test_a_newer_version_asks_for_an_upgrade(stored):
    with h5py.File("x.h5", "r+") as file:
        file.attrs["format_version"] = 5
    with pytest.raises(InputError, match=r"version 5 is newer .* upgrade"):
        load("x.h5")


def test_a_file_cut_short_is_refused(stored):
    Path("x.h5").write_bytes(Path("x.h5").read_bytes()[:5000])
    with pytest.raises(InputError, match="cut short"):
        load("x.h5")


@pytest.mark.skipif(not shutil.which("h5cc"), reason="needs h5cc, from the HDF5 development files")
def test_a_c_program_reads_the_documented_layout():
    subprocess.run(["h5cc", "-o", "read", ROOT / "examples/read_instance.c"], check=True)
    Path("x.txt").write_bytes(subprocess.check_output(["./read", ROOT / "instances/v1/neighborhood-100-0.h5"]))
    assert load("x.txt") == load("v1/neighborhood-100-0")


@pytest.mark.parametrize(
    ("name", "version", "cause"),
    [("cost", 1, "needs format_version 2"), ("costs", 2, "Name it 'cost'"), ("Sizes", 2, "Name it 'size'")],
)
def test_a_term_that_would_not_be_read_is_refused(stored, name, version, cause):
    with h5py.File("x.h5", "a") as file:
        del file["metadata"]
        file["notes"] = [1]
    assert load("x.h5") == stored

    with h5py.File("x.h5", "a") as file:
        file.attrs["format_version"] = version
        file[name] = [2] * 20
    with pytest.raises(InputError, match=cause):
        load("x.h5")
