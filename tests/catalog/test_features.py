"""What the catalogue says of an instance's features without loading it is what the instance has."""

import pytest

import udbench
from udbench.catalog.manifest import Recipe, catalog
from udbench.generators import MODELS


@pytest.mark.parametrize(
    "arguments",
    [{}, {"policy": "endings"}, {"shelf": 3, "policy": "whole"}, {"setup": 0.1}, {"shelf": 99, "setup": 0}],
    ids=str,
)
@pytest.mark.parametrize("model", MODELS)
def test_an_entry_has_the_features_of_the_instance_that_its_recipe_draws(model, arguments):
    instance = udbench.generate(model, 30, **arguments)
    recipe = Recipe(**instance.metadata["generator"])
    entry = catalog().find("v1/popularity-50-0").model_copy(update={"recipe": recipe})
    assert entry.features == instance.features


@pytest.mark.parametrize("name", ["learn/popularity-100", "learn/line-30x8"])
def test_a_member_of_a_dataset_has_the_features_of_its_instance(name):
    member = catalog().select(f"{name}/test")[0]
    assert member.features == udbench.load(member.id).features


def test_a_file_of_valuations_has_no_features():
    assert catalog().select("fffs")[0].features == set()
