import shutil

import pytest

from udbench import baseline, instances, load, write_solution


@pytest.fixture
def enter(cli):
    """Submits the best known prices of the starters, or of some of them, each times a factor."""
    best = {name: baseline(name).solution(load(name)) for name in instances("v1/starter")}

    def submit(name, factor=1, count=6, options=()):
        shutil.rmtree("solutions", ignore_errors=True)
        for instance_id, solution in list(best.items())[:count]:
            prices = [price and price * factor for price in solution.prices]
            write_solution(f"solutions/{instance_id}.json", type(solution)(prices))
        return cli("submit solutions --name", name, options)

    return submit
