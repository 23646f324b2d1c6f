"""The product lines that other people published: facility location and pricing, and the Timbuk2 bags."""

import shutil
from pathlib import Path

import pytest

import udbench
from udbench.catalog.manifest import catalog

BAGS = "timbuk2/bags-330x512-shelf5-0"
HEADER = "dollar,large,colour,logo,handle,PDA,phone,mesh,Velcro,boot\n"
DESIGN = """\
price = "dollar"

[attributes]
size = { regular = 0, large = 3.5 }
colour = { plain = 0, colour = 0 }
logo = { "no logo" = 0, logo = 2 }
handle = { "no handle" = 0, handle = 3.5 }
PDA = { "no PDA" = 0, PDA = 3 }
phone = { "no phone" = 0, phone = 3 }
mesh = { "no mesh" = 0, mesh = 2 }
Velcro = { "no Velcro" = 0, Velcro = 3.5 }
boot = { "no boot" = 0, boot = 4.5 }

[[competitors]]
price = 70

[[competitors]]
price = 85
levels = ["PDA", "phone", "mesh", "Velcro", "boot"]

[[competitors]]
price = 100
levels = ["large", "colour", "logo", "handle", "PDA", "phone", "mesh", "Velcro", "boot"]
"""


@pytest.fixture
def bags(markets, cli):
    """The market that the command makes of the published partworths, in the file bags.h5."""
    Path("bags.csv").write_text(HEADER + (markets / "partworths_small_v2-1.csv").read_text())
    Path("design.toml").write_text(DESIGN)
    Path("prices.toml").write_text("[all]\npoints = [70, 75, 80, 85, 90, 95, 100]\noptional = true\n")
    cli("conjoint bags.csv --design design.toml --rules prices.toml --shelf 5 -o bags.h5")
    return udbench.load("bags.h5")


def test_a_client_values_a_site_at_its_budget_less_the_trip(markets):
    instance = udbench.load("flpr/facilities-100x40-3")
    _, *travel_costs, budgets = (
        line.split() for line in (markets / "FLPr/FLPr_100_40_03.txt").read_text().splitlines()
    )
    expected = [[max(int(budget) - int(site[k]), 0) for site in travel_costs] for k, budget in enumerate(budgets)]
    assert instance.to_matrix().tolist() == expected
    assert (instance.shelf, instance.features) == (5, catalog().find("flpr/facilities-100x40-3").features)


def test_the_command_makes_the_catalogues_instance_of_the_partworths(bags):
    standard = udbench.load(BAGS)
    assert bags.metadata["id"] == BAGS
    assert bags.names("item") == standard.names("item") == udbench.load(BAGS).names("item")
    assert standard.features == catalog().find(BAGS).features


@pytest.mark.slow
def test_the_commands_alone_prove_the_best_five_bags(bags, cli, kernels):
    result = cli("solve bags.h5 --gap 0 --time-limit 300 -o line.json --certificate line.cert --json").json
    assert (result["profit"], result["status"]) == (24030.5, "certified")
    assert cli("validate bags.h5 line.json --json").json["profit"] == 24030.5
    assert "no pricing earns more than 24030.5\n" in cli("verify bags.h5 line.cert").out


@pytest.mark.slow
def test_a_mirror_of_them_serves_them_all(markets, cli, cache):
    cli("mirror timbuk2,flpr public --jobs 2")
    assert "Toubia" in Path("public/CREDIT-timbuk2.txt").read_text()

    shutil.rmtree(cache)
    for delivery in cli("download timbuk2,flpr --dir data --format txt --jobs 1 --mirror public --json").json:
        assert udbench.load(delivery["path"]).metadata["id"] == delivery["id"]


def test_a_changed_file_is_refused(markets, cli):
    Path("other").mkdir()
    Path("other/partworths_small_v2-1.csv").write_text("-1,2,3,4,5,6,7,8,9,10\n")
    assert "expected 22514 bytes" in cli("info", BAGS, "--mirror other", code=1).err


def test_they_are_cited_and_never_published(cli):
    assert "Facility location and pricing problem" in cli("cite flpr").out
    assert "Toubia" not in cli("cite flpr").out
    assert all(author in cli("cite", BAGS).out for author in ("Toubia", "Belloni", "Bertsimas"))

    pytest.importorskip("pyarrow")
    assert "other people's data" in cli("publish flpr,timbuk2 public", code=2).err
