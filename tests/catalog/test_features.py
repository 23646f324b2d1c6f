"""What the catalogue says of an instance's features without loading it is what the instance has."""

from dataclasses import replace

import pytest

import udbench
from udbench.catalog.manifest import Recipe, catalog
from udbench.core.features import Feature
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


def test_a_dataset_has_the_features_of_its_model_and_its_policy():
    plain = udbench.dataset("learn/popularity-100", "test")
    assert plain.features == plain[0].instance.features == set()

    recipe = plain.description.splits["test"]
    with_policy = recipe.model_copy(update={"parameters": recipe.parameters | {"policy": "endings"}})
    description = plain.description.model_copy(update={"model": "bundles", "splits": {"test": with_policy}})
    assert replace(plain, description=description).features == {Feature.COSTS, Feature.PRICE_RULES}


def test_a_file_of_valuations_has_no_features():
    assert catalog().select("fffs")[0].features == set()
