"""`help()` explains each public name, and its examples run."""

import doctest
import inspect
import re

import pytest

import udbench

PUBLIC = {name: getattr(udbench, name) for name in udbench.__all__ if name != "__version__"}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
MAIN = ["Instance", "Solution", "generate", "load", "repair", "report", "score", "solve", "validate", "verify"]


def examples_of(thing):
    finder = doctest.DocTestFinder(recurse=inspect.isclass(thing))
    return [test for test in finder.find(thing, module=False, globs={"udbench": udbench}) if test.examples]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_names_its_arguments_result_and_errors(name):
    text = inspect.getdoc(PUBLIC[name])
    signature = inspect.signature(PUBLIC[name])
    for parameter in signature.parameters:
        assert re.search(rf"^ +(\w+, )*\**{parameter}(, \w+)*:", text, re.MULTILINE), parameter
    assert "Returns:" in text or signature.return_annotation is None
    assert "Raises:" in text


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - FUNCTIONS))
def test_a_class_names_its_attributes(name):
    assert "Attributes:" in inspect.getdoc(PUBLIC[name])


@pytest.mark.parametrize("name", MAIN)
def test_the_main_names_have_an_example(name):
    assert examples_of(PUBLIC[name])


@pytest.mark.parametrize("thing", [udbench, *PUBLIC.values()], ids=lambda thing: thing.__name__)
def test_the_examples_run(thing, kernels):
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for test in examples_of(thing):
        runner.run(test)
    assert runner.failures == 0
