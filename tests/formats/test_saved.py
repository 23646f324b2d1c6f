"""Ordinary files of each kind that a reader could take for something else."""

import bz2
import gzip
import io
import lzma
import subprocess
import warnings
import zipfile
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from tests.formats.test_instances import loaded
from tests.oracles import FIGURE_1
from tests.support import UDBENCH
from udbench import Instance, Solution, UdbenchError, load, read_solution, repair, validate, write_instance
from udbench.core.errors import InputError
from udbench.formats.tables import containers

pytestmark = pytest.mark.filterwarnings("ignore::udbench.core.errors.UdbenchWarning")
MATRIX = [[4, 0, 3], [5, 7, 0], [6, 0, 2], [0, 6, 2]]
NAMED = "who,buyer,good,value\n1,ann,tea,4\n2,ann,cake,3.5\n3,bo,tea,5\n"
HEADER = "%%MatrixMarket matrix "


@pytest.mark.parametrize(
    ("name", "content", "options", "matrix"),
    [
        ("x.csv", 'bidder,item,value\n0,0,870\n0,1,"2,500"\n', {"decimal_mark": "."}, [[870, 2500]]),
        ("x.csv", 'bidder,item,value\n0,0,870\n0,1,"2,500"\n', {"decimal_mark": ","}, [[870, 2.5]]),
        ("x.csv", 'bidder,item,value\n0,0,"1,870.5"\n0,1,"2,500"\n', {}, [[1870.5, 2500]]),
        ("x.csv", "bidder;item;value\n0;0;1.870,5\n0;1;2,125\n", {}, [[1870.5, 2.125]]),
        *(
            ("x.csv", f"{names}\n0,1,9\n1,0,2\n", {}, [[0, 9], [2, 0]])
            for names in ("consumer,product,value", "user_id,item_id,value", "Buyer,Good,WTP (USD)")
        ),
        ("x.csv", "0,1,2,3\n8,0,2,1\n", {"layout": "matrix", "labels": "columns"}, [[8, 0, 2, 1]]),
        ("x.csv", ",bidder,item0,item1\n0,1,9,0\n1,0,2,8\n", {}, [[2, 8], [9, 0]]),
        ("x.tsv", "9\t\t2\n\t8\t\n", {"layout": "matrix"}, [[9, 0, 2], [0, 8, 0]]),
        ("x.csv", "item0,item1\n#N/A,8\n9,2\n", {}, [[0, 8], [9, 2]]),
        ("x.csv", "item0,item1\n9,2\n,\n1,8\n", {"layout": "matrix"}, [[9, 2], [0, 0], [1, 8]]),
        ("x.csv", "bidder,item0,item1,Sum\n0,9,2,11\n1,1,8,9\nSum,10,10,20\n", {"drop": "Sum"}, [[9, 2], [1, 8]]),
        ("x.csv", "bidder,Item #2,Item #1\n0,9,2\n", {}, [[2, 9]]),
        ("x.csv", "item,0,1\nbidder,,\n0,9,2\n1,1,8\n", {}, [[9, 2], [1, 8]]),
        ("x.txt", "bidder,item,value\n0,1,9\n", {}, [[0, 9]]),
        ("x.txt", "# item bidder value\n1 0 9\n0 0 2\n", {}, [[2, 9]]),
        (
            "x.txt",
            "   9.0000000e+00   0.0000000e+00\n   1.0000000e+00   8.5000000e+00\n",
            {"layout": "matrix"},
            [[9, 0], [1, 8.5]],
        ),
        ("x.txt", '"V1" "V2"\n"1" 9 NA\n"2" 1 8\n', {"layout": "matrix"}, [[9, 0], [1, 8]]),
        ("x.mtx", HEADER + "coordinate real symmetric\n% note\n2 2 2\n2 1 0.1\n2 2 8\n", {}, [[0, 0.1], [0.1, 8]]),
        ("x.mtx", HEADER + "coordinate pattern general\n2 3 1\n1 2\n", {}, [[0, 1, 0], [0, 0, 0]]),
        ("x.txt", HEADER + "array integer general\n2 2\n9\n1\n2\n8\n", {}, [[9, 2], [1, 8]]),
        ("x.mtx", HEADER + "array integer symmetric\n2 2\n9\n1\n8\n", {}, [[9, 1], [1, 8]]),
        ("x.csv", "Age,Who,What,Offer\n31,ann,tea,4\n45,bo,pie,2\n", {"columns": "who,what,offer"}, [[4, 0], [0, 2]]),
    ],
)
def test_instances_that_are_read(name, content, options, matrix):
    assert loaded(name, content, **options) == Instance.from_matrix(matrix)


@pytest.mark.parametrize(
    ("name", "content", "way_out"),
    [
        ("x.csv", 'bidder,item,value\n0,0,870\n0,1,"2,500"\n', "line 3: .*read it as 2.500:\\s+--decimal-mark ','"),
        ("x.csv", "bidder;item;value\n0;0;870\n0;1;2.500\n", "--decimal-mark"),
        ("x.csv", "0,1,2,3\n8,0,2,1\n", "--labels none.*--labels columns"),
        ("x.csv", "0,9,2,1\n1,8,2,1\n", "--labels none.*--labels rows"),
        ("x.csv", "who,what,offer\n0,0,4\n0,1,2\n", "--columns who,what,offer.*--layout matrix"),
        ("x.csv", "ann,tea,4\nbo,tea,2\n", "--layout rows"),
        ("x.csv", "bidder,item,age,offer\n0,0,31,4\n", "--columns"),
        ("x.csv", "item0,item1\n9,2\n,\n1,8\n", "line 3: this empty row"),
        ("x.csv", "9,2,\n1,8,\n", "--layout|ends in a separator"),
        ("x.csv", "bidder,tea,pie,Total\n0,9,2,12\n", "'Total' may be no item.*--drop Total"),
        ("x.csv", "bidder,item0,item1,item2,Gesamt\n0,9,2,1,12\n1,3,0,4,7\n", "'Gesamt' is the sum"),
        ("x.csv", "bidder,tea,tea\n0,9,2\n", "field 3: the column 'tea' has the label of another"),
        ("x.txt", "   4.0000000e+00   0.0000000e+00   3.0000000e+00\n" * 2, "--layout rows.*--layout matrix"),
        ("x.mtx", HEADER + "coordinate real general\n2 2 1\n0 1 4\n", "line 3: .*count from 1"),
        ("x.mtx", HEADER + "coordinate real general\n2 2 2\n1 1 4\n", "promises 2 entries"),
        ("x.mtx", HEADER + "coordinate real symmetric\n2 2 2\n1 2 4\n2 1 4\n", "again"),
        ("x.mtx", HEADER + "coordinate complex general\n1 1 1\n1 1 4 0\n", "line 1: expected a real"),
    ],
)
def test_instances_that_are_asked_about(name, content, way_out):
    with pytest.raises(InputError, match=f"(?s){way_out}"):
        loaded(name, content)


@pytest.mark.parametrize(
    "content",
    [
        *(f"{name},price\n2,3\n1,6\n0,6\n" for name in ("", "id", "good", "j", "item_no")),
        '"","x"\n"3",3\n"1",6\n"2",6\n',
        "price,id\n3,2\n6,0\n6,1\n",
        "which,cost\n2,3\n0,6\n1,6\n",
        "item,price\n2,3\n0,6\n1,6\nTotal,15\n",
        ",2,0,1\nprice,3,6,6\n",
        "item2,item0,item1\n3,6,6\n",
        "Results of 2026\n6\n6\n3\n",
        "Price (EUR)\n6\n6\n3\n",
        "6 6\n3\n",
        '{"profit": [21], "prices": [6, 6, 3], "allocation": [2, 1, 0, 1]}',
        '{"2": 3, "0": 6, "1": 6}',
        "[6. 6. 3.]",
        "(6, 6.0, 3)",
        HEADER + "array real general\n3 1\n6\n6\n3\n",
    ],
)
def test_prices_that_are_read(figure_1, content):
    Path("s").write_text(content)
    assert read_solution("s", figure_1).prices == [6, 6, 3]


def test_prices_with_infinity_thousands_and_noise(cli, figure_1):
    for content in ("[6.0, 6.0, inf]", "[6, 6, None]"):
        Path("s").write_text(content)
        assert validate(figure_1, "s").profit == 18
    Path("s").write_text("6 6 -2.2e-16")
    assert "--repair" in cli("validate figure.txt s", code=4).err
    assert cli("validate figure.txt s --repair --json").json["profit"] == repair(figure_1, [6, 6, -1e-16]).profit == 21
    Path("s").write_text("6 6 -0.01")
    cli("validate figure.txt s --repair", code=4)
    Path("dear.txt").write_text("2 2 2\n0 0 870\n1 1 2500\n")
    Path("s").write_text('item,price\n0,870\n1,"2,500"\n')
    assert "--solution-decimal-mark" in cli("validate dear.txt s", code=4).err
    assert cli("validate dear.txt s --solution-decimal-mark . --json").json["profit"] == 3370


def test_names_are_kept_shown_and_accepted_and_change_no_hash(cli):
    instance = loaded("x.csv", NAMED)
    write_instance("x.h5", instance)
    assert instance == Instance.from_matrix([[4, 3.5], [5, 0]])
    assert load("x.h5").metadata == {"bidder_names": ["ann", "bo"], "item_names": ["tea", "cake"]}
    assert "skipped: the column 'who'" in cli("info x.csv").out
    assert "read as" in cli("convert x.csv -o y.txt").out
    assert "read as" not in cli("info y.txt").out
    for content in ("item,price\ncake,3\ntea,5\n", "cake,3\ntea,5\n", "cake,tea\n3,5\n", '{"cake": 3, "tea": 5}'):
        Path("s").write_text(content)
        assert validate("x.h5", "s").profit == 8
    assert validate(instance, {"cake": 3, "tea": 5}).profit == 8
    for content in (
        "bidder,item,price\nbo,,0\nann,tea,4\n",
        '{"prices": [4, 9], "allocation": {"bo": null, "ann": "tea"}}',
    ):
        Path("s").write_text(content)
        assert "Bidder 'bo' gets nothing (utility 0) but prefers item 'tea'" in cli("validate x.h5 s", code=3).out
    Path("s").write_text("item,price\ncoke,3\ntea,5\n")
    assert "'coke' is not" in cli("validate x.h5 s", code=4).err


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "zip": lambda data: zipped(x=data)}


@pytest.mark.parametrize("suffix", PACKERS)
def test_compressed_files(figure_1, suffix, monkeypatch):
    packed = PACKERS[suffix](FIGURE_1.encode())
    assert loaded(f"x.txt.{suffix}", packed) == figure_1
    Path("s").write_bytes(PACKERS[suffix](b"[6, 6, 3]"))
    assert validate(figure_1, "s").profit == 21
    with pytest.raises(InputError, match="cut short or damaged"):
        loaded("x", packed[:-9])
    monkeypatch.setattr(containers, "MAX_FILE_BYTES", 1 << 20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        loaded("x", PACKERS[suffix](bytes(2 << 20)))


def test_workbooks(figure_1):
    book = openpyxl.Workbook()
    for row in (
        ["Survey"],
        [],
        [None, "Bidder", "Item", "Value"],
        *([None, *map(int, line.split())] for line in FIGURE_1.splitlines()[1:]),
    ):
        book.active.append(row)
    book.save("x.xlsx")
    assert load("x.xlsx") == figure_1
    book.create_sheet("Notes").append(["by a formula", "=1+1"])
    book.save("x.xlsx")
    assert load("x.xlsx", sheet="Sheet") == figure_1
    for options, cause in (({}, "--sheet"), ({"sheet": "Notes"}, "line 1, field 2: a formula")):
        with pytest.raises(InputError, match=cause):
            load("x.xlsx", **options)
    book.active["XFD100000"] = 1
    book.save("x.xlsx")
    with pytest.raises(InputError, match="more than the limit"):
        load("x.xlsx", sheet="Sheet")


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "dia", "bsr"])
def test_every_sparse_format_of_scipy(kind):
    matrix = np.array([[4, 0, 3, 0], [5, 7, 0, 0], [6, 0, 2, 1], [0, 6, 2, 0], [0, 0, 0, 0], [9, 0, 0, 8]]) / 2
    sparse = scipy.sparse.coo_array(matrix)
    scipy.sparse.save_npz("x.npz", sparse.tobsr((3, 2)) if kind == "bsr" else sparse.asformat(kind))
    assert load("x.npz") == Instance.from_matrix(matrix)
    assert load("x.npz", layout="transposed") == Instance.from_matrix(matrix.T)


def test_a_sparse_file_adds_up_repeated_cells_and_has_none_outside():
    np.savez("x.npz", format="coo", shape=(1, 2), row=[0, 0], col=[1, 1], data=[2, 3])
    assert load("x.npz") == Instance.from_matrix([[0, 5]])
    np.savez("x.npz", format="csr", shape=(1, 2), indptr=[0, 1], indices=[2], data=[2])
    with pytest.raises(InputError, match="damaged"):
        load("x.npz")


def test_files_of_numpy_and_scipy(figure_1):
    np.save("x.npy", np.array(MATRIX, dtype=np.float32))
    np.savez("x.npz", np.array(MATRIX))
    scipy.sparse.save_npz("sparse.npz", scipy.sparse.csc_array(MATRIX))
    scipy.io.mmwrite("x.mtx", scipy.sparse.coo_array(MATRIX))
    assert {load(name, layout="matrix") for name in ("x.npy", "x.npz", "sparse.npz", "x.mtx")} == {figure_1}
    np.save("s.npy", np.array([6, 6, np.inf]))
    assert validate(figure_1, "s.npy").profit == 18
    np.save("pickled.npy", np.array([6, None], dtype=object))
    Path("huge.npy").write_bytes(Path("s.npy").read_bytes().replace(b"(3,), }         ", b"(9999999999,), }"))
    for name, cause in (("pickled.npy", "pickled"), ("huge.npy", "more than the file holds")):
        with pytest.raises(InputError, match=cause):
            validate(figure_1, name)


def test_hdf5_as_other_languages_write_it(figure_1):
    write_instance("x.h5", figure_1)
    with h5py.File("x.h5") as ours, h5py.File("r.h5", "w") as r, h5py.File("m.mat", "w", userblock_size=512) as matlab:
        for name, value in ours.attrs.items():
            r.attrs[name] = np.array([value], dtype=np.int32)
            matlab[name] = np.array([[float(value)]])
        for name in ("start", "item", "ticks"):
            r[name] = ours[name][()]
            matlab[name] = ours[name][()].astype(float)[None]
        r["metadata"] = [ours["metadata"][()].decode()]
    with h5py.File("v.mat", "w", userblock_size=512) as matlab, h5py.File("julia.h5", "w") as julia:
        matlab["V"] = julia["V"] = np.array(MATRIX, dtype=float).T
        matlab["V"].attrs["MATLAB_class"] = "double"
    assert {load("r.h5"), load("m.mat"), load("v.mat"), load("julia.h5", layout="transposed")} == {figure_1}
    with pytest.raises(InputError, match="either way round"):
        load("julia.h5")


@pytest.mark.slow
def test_standard_input_and_output(figure_1, cli, kernels):
    def pipe(line, data):
        return subprocess.run([*UDBENCH, *line.split()], input=data, capture_output=True, check=True).stdout

    text = pipe("convert - -o -", pipe("convert - -o - --format h5", gzip.compress(FIGURE_1.encode())))
    assert text.decode() == FIGURE_1
    assert b"profit 21" in pipe("validate figure.txt -", pipe("solve - -o -", text))
    assert "holds only one file" in cli("validate - -", code=2).err
    assert not Path("-").exists()


SERIES = pd.Series([6.0, 6.0, 3.0])


@pytest.mark.parametrize(
    "prices",
    [
        {2: 3, 0: 6, 1: 6},
        {"item1": 6, "item2": 3, "item0": 6},
        SERIES.sort_values(),
        SERIES.sort_values().to_frame(),
        SERIES.sort_values().to_frame().T,
        pd.DataFrame({"price": [3, 6, 6], "item": [2, 0, 1]}),
        np.array([[6], [6], [3]]),
        scipy.sparse.csr_array([[6, 6, 3]]),
        (price for price in (6, 6, 3)),
    ],
    ids=lambda prices: type(prices).__name__,
)
def test_python_objects_go_by_their_labels(figure_1, prices):
    assert validate(figure_1, prices).profit == 21


def test_a_solution_takes_mappings_too(figure_1):
    assert validate(figure_1, Solution({2: 3, 1: 6, 0: 6}, pd.Series([2, 1, 0, 1])[::-1])).valid


@pytest.mark.parametrize(
    "prices",
    [
        6,
        None,
        {6, 7, 3},
        b"663",
        np.ones((3, 3)),
        np.array(6),
        {0: 6, 1: 6},
        {1: 6, 2: 6, 3: 3},
        {"a": 6, "b": 6, "c": 3},
        [[6], [6], [3]],
        SERIES.where(SERIES > 3),
        pd.DataFrame(np.ones((3, 4))),
    ],
    ids=repr,
)
def test_anything_else_is_refused(figure_1, prices):
    with pytest.raises(UdbenchError):
        validate(figure_1, prices)


def test_a_float32_counts_as_its_own_shortest_decimal():
    tenth = np.array([0.1], dtype=np.float32)
    instance = Instance.from_matrix([[Fraction(1, 10)]])
    for prices in (tenth, pd.Series(tenth), pd.DataFrame(tenth), {0: tenth[0]}):
        assert validate(instance, prices).profit == Fraction(1, 10)
    mixed = pd.DataFrame({0: tenth, 1: [0.0]})
    assert Instance.from_matrix(mixed).ticks.tolist() == Instance.from_matrix([tenth]).ticks.tolist() == [1]


def test_matrices_in_memory(figure_1):
    frame = pd.DataFrame(MATRIX)
    rows = frame.rename_axis(index="bidder", columns="item").stack().rename("value")
    nested = {b: {i: v for i, v in enumerate(row) if v} for b, row in enumerate(MATRIX)}
    same = [
        scipy.sparse.csr_matrix(MATRIX),
        scipy.sparse.dok_array(MATRIX),
        frame.iloc[::-1, ::-1],
        frame.T.rename_axis("item"),
    ]
    assert set(map(Instance.from_matrix, [*same, frame.where(frame > 0), nested, rows.to_dict()])) == {figure_1}
    with warnings.catch_warnings(action="error"):
        assert {load(rows.reset_index()), load(rows.to_frame()), load(rows.unstack())} == {figure_1}
    assert Instance.from_matrix({"ann": {"tea": 4}}).names("item") == ["tea"]
    for wrong in (rows.reset_index(), SERIES, np.ones((2, 2, 2)), [[1], [1, 2]], {"a": 1}, "4", None):
        with pytest.raises(UdbenchError):
            Instance.from_matrix(wrong)


@pytest.mark.parametrize("matrix", [MATRIX, [[1, 2, 2], [5, 7, 0], [6, 0, 2]]])
def test_a_matrix_of_floats_whose_first_row_happens_to_count_the_others(matrix):
    np.savetxt("x.txt", matrix, fmt="%16.7e")
    with pytest.raises(InputError, match="--layout matrix"):
        load("x.txt")
    assert load("x.txt", layout="matrix").to_matrix().tolist() == matrix
