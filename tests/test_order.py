"""Lists without labels, beside a sheet whose numbered names are not in the order of their ids."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import udbench
from udbench import Instance, Solution, read_solution, repair, report, round_geometric, validate
from udbench.core.errors import InputError, RejectedError, UsageError
from udbench.objects.order import columns_by_id

MODELS = ["Model 3", "Model 1", "Model 2"]
SEGMENTS = ["Group 2", "Group 3", "Group 1"]
FRAME = pd.DataFrame([[30, 0, 0], [0, 10, 0], [0, 0, 20]], index=SEGMENTS, columns=MODELS)
MARKET = Instance.from_matrix(FRAME)
AS_IN_SHEET = [30, 10, 20]  # these earn 60 in the sheet's order, and 30 by the ids
ASKS = "not in the order of their sheet"


@pytest.mark.parametrize(
    "matrix", [FRAME, FRAME.T.rename_axis("item"), FRAME.to_dict("index"), FRAME.stack().to_dict()]
)
@pytest.mark.parametrize("kind", [list, tuple, iter, np.array, pd.Series, pd.DataFrame])
def test_lists_beside_a_matrix_follow_its_own_order(matrix, kind):
    lists = {"costs": [25, 1, 2], "current": [30, 9, 19], "sizes": [5, 6, 7], "outside": [1, 2, 3]}
    instance = Instance.from_matrix(matrix, **{name: kind(values) for name, values in lists.items()})

    assert instance.costs == [1, 2, 25]
    assert instance.metadata["current_prices"] == ["9", "19", "30"]
    assert instance.sizes == [7, 5, 6]
    assert instance.outside_options == [3, 1, 2]


def test_lists_follow_a_shuffled_frame_without_names_and_a_series_its_labels():
    frame = pd.DataFrame([[4, 1], [5, 2], [6, 3]]).iloc[[2, 0, 1], ::-1]
    for matrix in (frame, frame.to_dict("index")):
        assert Instance.from_matrix(matrix, sizes=[7, 8, 9]).sizes == [8, 9, 7]
        assert Instance.from_matrix(matrix, costs=[1, 2]).costs == [2, 1]
        assert Instance.from_matrix(matrix, sizes=pd.Series([7, 8, 9])).sizes == [7, 8, 9]


def test_labels_and_an_instances_own_lists_are_not_moved():
    costs = dict(zip(MODELS, [25, 1, 2], strict=True))
    instance = Instance.from_matrix(FRAME, costs=costs, sizes=[5, 6, 7])

    assert instance.costs == [1, 2, 25]
    assert Instance.from_matrix(FRAME, costs=pd.Series(costs).sort_values(), sizes=instance.sizes) == instance
    assert Instance.from_matrix(FRAME, costs=instance.costs, sizes=[5, 6, 7]) == instance


@pytest.mark.parametrize(
    "matrix",
    [
        {"ann": {"Model 2": 5}, "bo": {"Model 1": 3, "Model 2": 4}},
        {(0, 1): 5, (1, 0): 3},
        [pd.Series({1: 5, 0: 3})],
    ],
)
def test_a_list_is_asked_about_where_the_order_of_the_items_is_an_accident(matrix):
    with pytest.raises(InputError, match=r"the costs: .*first appear.*Give a mapping"):
        Instance.from_matrix(matrix, costs=[1, 2])

    labels = Instance.from_matrix(matrix).labels("item")
    assert Instance.from_matrix(matrix, costs={labels[1]: 2, labels[0]: 1}).costs == [1, 2]


def test_a_sparse_mapping_of_ids_has_no_sheet_to_ask_about():
    assert validate(Instance.from_matrix({(0, 1): 5, (1, 0): 3}), [3, 5]).profit == 8


def test_numbers_as_labels_beside_names_are_refused_where_they_could_mean_two_things():
    with pytest.raises(InputError, match="expected the items' names"):
        Instance.from_matrix(FRAME, costs={0: 25, 1: 1, 2: 2})

    table = pd.DataFrame({"name": ["bo", "ann"], "size": [5, 7], "tea": [1, 2]}).sort_values("name")
    with pytest.raises(InputError, match="expected the bidders' names"):
        Instance.from_matrix(table.set_index("name")[["tea"]], sizes=table["size"])


def test_a_frame_is_not_transposed_by_how_its_labels_happen_to_begin():
    frame = pd.DataFrame([[4, 8], [5, 7], [1, 2]], columns=["Personal", "Personal plus"])
    with pytest.raises(InputError, match="a row of this DataFrame may be an item"):
        Instance.from_matrix(frame)

    assert Instance.from_matrix(frame.rename_axis(index="bidder")).bidders == 3
    assert Instance.from_matrix(frame.rename_axis(index="item")).bidders == 2
    assert Instance.from_matrix(frame.set_axis(["Person A", "Person B"], axis=1)).bidders == 2


@pytest.mark.parametrize(
    "prices",
    [
        AS_IN_SHEET,
        np.array(AS_IN_SHEET),
        scipy.sparse.dok_array([AS_IN_SHEET]),
        pd.Series(AS_IN_SHEET),
        pd.Series(AS_IN_SHEET).sort_values(),
        pd.DataFrame({"price": AS_IN_SHEET}),
        pd.DataFrame({"price": AS_IN_SHEET, "note": ["a", "b", "c"]}),
        Solution(AS_IN_SHEET),
        Solution(AS_IN_SHEET).prices,
    ],
    ids=lambda prices: type(prices).__name__,
)
def test_bare_prices_in_python_are_asked_about(prices):
    with pytest.raises(InputError, match=f'(?s){ASKS}.*order="sheet".*order="ids"'):
        validate(MARKET, prices)

    assert validate(MARKET, prices, order="sheet").profit == 60
    assert validate(MARKET, prices, order="ids").profit == 30


@pytest.mark.parametrize(
    "call",
    [
        lambda prices, **order: repair(MARKET, prices, **order).prices,
        lambda prices, **order: report(MARKET, prices, **order).items,
        lambda prices, **order: report(MARKET, [1, 1, 1], against=prices, **order).against,
        lambda prices, **order: round_geometric(MARKET, prices, 0.1, **order).pricing,
        lambda prices, **order: udbench.solve(MARKET, "single-price", start=prices, **order).profit,
    ],
)
def test_every_function_that_takes_prices_asks_and_takes_the_answer(call):
    with pytest.raises(InputError, match=ASKS):
        call(AS_IN_SHEET)
    with pytest.raises(UsageError, match="'sheet' or 'ids'"):
        call(AS_IN_SHEET, order="frame")

    by_name = dict(zip(MODELS, AS_IN_SHEET, strict=True))
    assert call(AS_IN_SHEET, order="sheet") == call(by_name) == call(pd.Series(by_name))
    assert call(AS_IN_SHEET, order="ids") != call(by_name)


def test_udbenchs_own_prices_are_never_asked_about_or_moved():
    solution = repair(MARKET, AS_IN_SHEET, order="sheet")
    udbench.write_solution("p.json", solution)
    udbench.write_solution("p.csv", solution)

    for prices in (solution, solution.prices, Solution(solution.prices), "p.json", "p.csv"):
        assert validate(MARKET, prices).profit == 60
        assert validate(MARKET, prices, order="sheet").profit == 60


@pytest.mark.filterwarnings("ignore:.*ignored keys")
@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"prices": AS_IN_SHEET, "profit": 60}),
        json.dumps({"Prices": AS_IN_SHEET}),
        json.dumps({"prices": AS_IN_SHEET, "solver": "mine"}),
        json.dumps({"prices": AS_IN_SHEET, "allocation": [2, 0, 1]}),
        json.dumps({"prices": AS_IN_SHEET, "allocation": ["Model 2", "Model 3", "Model 1"]}),
        pd.Series(AS_IN_SHEET).to_csv(),
        '"","x"\n"1",30\n"2",10\n"3",20\n',
    ],
)
def test_a_file_is_asked_about_whatever_stands_beside_its_bare_prices(content):
    Path("p").write_text(content)
    with pytest.raises(InputError, match="--solution-order sheet"):
        validate(MARKET, "p")

    verdict = validate(MARKET, "p", order="sheet")
    assert (verdict.valid, verdict.profit) == (True, 60)


def test_exponents_are_asked_about_too():
    Path("p").write_text('{"geometric": {"epsilon": 1, "exponents": [0, null, 1]}}')
    with pytest.raises(InputError, match=ASKS):
        read_solution("p", MARKET)
    assert read_solution("p", MARKET, order="sheet").prices_on(MARKET) == [None, 15, 30]


def test_a_list_of_the_wrong_length_is_rejected_for_that():
    with pytest.raises(RejectedError, match="2 prices for 3 items"):
        validate(MARKET, [1, 2])


def test_a_batch_of_pricings_is_asked_about_unless_its_order_makes_no_difference():
    batch = np.array([AS_IN_SHEET, [np.nan] * 3])
    with pytest.raises(InputError, match=ASKS):
        columns_by_id(MARKET, batch, None)

    assert columns_by_id(MARKET, batch, "sheet")[0].tolist() == [10, 20, 30]
    assert columns_by_id(MARKET, batch, "ids")[0].tolist() == AS_IN_SHEET
    assert np.isnan(columns_by_id(MARKET, batch[1:], None)).all()
