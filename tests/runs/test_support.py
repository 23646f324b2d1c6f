"""No solver is given a feature that it does not support."""

import pytest

from udbench import Instance
from udbench.core.errors import UsageError
from udbench.core.features import Feature, Features
from udbench.runs import relabel, support
from udbench.runs.support import SolverSupport

NOTHING_DECLARED = {"sizes": False, "reads_rules": False, "reads_shelf": False}


@pytest.mark.parametrize(
    ("feature", "key", "flag"),
    [
        (Feature.SIZES, "sizes", "--sizes"),
        (Feature.PRICE_RULES, "reads_rules", "--reads-rules"),
        (Feature.SHELF, "reads_shelf", "--reads-shelf"),
        (Feature.SETUP_COSTS, "reads_shelf", "--reads-shelf"),
    ],
)
def test_a_users_solver_needs_the_option_of_each_feature(feature, key, flag):
    features = Features({feature, Feature.COSTS, Feature.OUTSIDE_OPTIONS})
    with pytest.raises(UsageError, match=rf"{flag} \({key}=True in Python\)"):
        SolverSupport.of(None, NOTHING_DECLARED).check("v1/any", features)

    SolverSupport.of(None, NOTHING_DECLARED | {key: True}).check("v1/any", features)


def test_an_option_does_not_make_a_built_in_method_support_more():
    method = SolverSupport.of("dobson-kalish", NOTHING_DECLARED | {"reads_rules": True})
    with pytest.raises(UsageError, match="dobson-kalish cannot"):
        method.check("v1/any", Features({Feature.PRICE_RULES}))


def test_a_feature_without_an_option_is_refused(monkeypatch):
    monkeypatch.setattr(support, "READS_OPTIONS", ())
    with pytest.raises(UsageError, match="your solver cannot take sizes"):
        SolverSupport.of(None, {}).check("v1/any", Features({Feature.SIZES}))


def test_shuffling_refuses_a_feature_that_it_would_lose(monkeypatch):
    monkeypatch.setattr(relabel, "_CARRIED_OVER", Features())
    with pytest.raises(UsageError, match="a run cannot take costs"):
        relabel.relabel(Instance.from_matrix([[3, 2]], costs=[1, 1]), seed=0)
