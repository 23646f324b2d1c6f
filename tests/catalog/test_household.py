"""The one collection of real valuations."""

from pathlib import Path

from udbench import instances, load


def test_the_parts_are_the_first_rows_and_keep_the_names(household):
    whole = load("household/items-2876x50-0", mirror=household)
    for id in instances("household"):
        downloaded = load(id, mirror=household)
        cached = load(id)
        assert (downloaded.to_matrix() == whole.to_matrix()[: downloaded.bidders]).all()
        assert cached.metadata == downloaded.metadata
        assert len(set(cached.metadata["item_names"])) == 50
        assert "Kroer" in cached.metadata["credit"]


def test_a_mirror_of_it_serves_it(household, cli):
    cli("mirror household public --jobs 1 --mirror", household)
    assert "first 100 rows of 2876" in cli("info household/items-100x50-0 --mirror public").out
    assert "1901.06230" in Path("public/CREDIT-household.txt").read_text()


def test_a_mirror_without_it_says_what_is_needed(cli, cache):
    assert "household_items_understood.csv`" in cli("info household/items-100x50-0", code=1).err


def test_cite_names_the_papers_of_the_data_that_was_used(cli):
    assert "2103.12936" in cli("cite household").out
    assert "1901.06230" in cli("cite").out
    assert "1901.06230" not in cli("cite v1/core").out
