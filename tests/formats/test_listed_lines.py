"""The prices of a product line may name only the items on sale."""

from dataclasses import replace

import pandas as pd
import pytest

from tests.formats.support import write
from udbench import Instance, UdbenchError, read_solution, score, validate

WORTH = {"Ann": {"Tea": 4, "Cake": 8, "3000": 1, "Jam": 2}, "Bob": {"Tea": 5, "Cake": 7, "3000": 2, "Jam": 1}}
LINE = Instance.from_matrix(WORTH, shelf=2)
TEA_AND_JAM = [4.5, None, None, 2]


@pytest.mark.parametrize(
    ("content", "prices"),
    [
        ("item,price/Jam,2/Tea,4.5", TEA_AND_JAM),
        ("Product;Our price/tea;4,5/JAM;2", TEA_AND_JAM),
        ("item,price/Tea,4.5/Cake,withheld/Jam,2", TEA_AND_JAM),
        ("item,price,name/0,4.5,Tea/3,2,Jam", TEA_AND_JAM),
        ("Tea,4.5/Jam,2", TEA_AND_JAM),
        ("Tea 4.5/Jam 2", TEA_AND_JAM),
        (",0/Tea,4.5/Jam,2", TEA_AND_JAM),
        ("Cake,7", [None, 7, None, None]),
        ("3000,1/Cake,7", [None, 7, 1, None]),
        ('{"Jam": 2, "Tea": 4.5}', TEA_AND_JAM),
        ('{"prices": {"Jam": 2, "Tea": 4.5}}', TEA_AND_JAM),
    ],
)
def test_a_file_withholds_the_items_that_it_does_not_name(content, prices):
    write(content)
    assert read_solution("x.csv", LINE).prices == prices


@pytest.mark.parametrize("form", [dict, pd.Series, lambda prices: pd.Series(prices).to_frame()])
def test_so_do_objects_with_labels(form):
    assert validate(LINE, form({"Jam": 2, "Tea": 4.5})).profit == 6.5


def test_a_batch_may_have_lines_of_different_items():
    assert score(LINE, [{"Jam": 2, "Tea": 4.5}, {"Cake": 7}]).tolist() == [6.5, 14]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("Teaa,4.5/Jam,2/Cake,7", "line 1: 'Teaa' .* Did you mean 'Tea'"),
        ("Tea,4.S/Jam,2/Cake,7", "line 1"),
        ("item,price/Tea,4.5/Jamm,2", "line 3: 'Jamm' .* Did you mean 'Jam'"),
        ("item,price/Tea,4.5/tea,2", "line 3: item tea is listed again"),
        ("item,price/1,4.5/3,2", "item 'Tea' has none"),
    ],
)
def test_no_price_is_lost_to_a_slip(content, complaint):
    write(content)
    with pytest.raises(UdbenchError, match=complaint):
        read_solution("x.csv", LINE)


def test_any_other_market_needs_a_price_for_each_item():
    with pytest.raises(UdbenchError, match="item 'Cake' has none"):
        validate(replace(LINE, shelf=None), {"Jam": 2, "Tea": 4.5})
