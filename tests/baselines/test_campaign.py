"""Computing and checking baselines, in a catalogue that starts without any."""

import shutil
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from tests.support import ROOT, UDBENCH, eventually, kill_and_see_children_end, started
from udbench import Instance, baseline, load, verify, write_solution
from udbench.baselines import campaign, kept
from udbench.baselines.margins import bound_with_margin
from udbench.catalog import baselines
from udbench.catalog.baselines import baseline_path
from udbench.catalog.manifest import Manifest, Published, catalog
from udbench.formats.files import write_file

pytestmark = pytest.mark.usefixtures("kernels")
EASY = "v1/popularity-50-0"
HARD = "v2/conjoint-300-0"
SMALL = "v2/conjoint-10x5-0"
BRIEFLY = "--ms-per-bidder 0 --json --time-limit"


def test_a_closed_record_is_stored_with_its_certificate_and_left_alone(cli, data):
    assert cli("baselines update --json", EASY).json["updated"] == [EASY]
    assert cli("baselines update --json --seed 1", EASY).json["updated"] == []
    assert len(list(data.glob("v1/baselines/*.cert"))) == 1
    assert cli("baselines check --json", EASY).json == {"valid": True, "checked": 1, "faults": []}


@pytest.mark.slow
def test_a_record_only_improves(cli, data):
    records = []
    for options in ("0.02", "3", "0.02 --seed 1"):
        assert cli("baselines update --dir proofs", HARD, BRIEFLY, options).json["updated"] == [HARD]
        records.append(baseline(HARD))
    poor, good, last = records

    assert poor.profit <= good.profit <= last.profit <= last.upper_bound
    assert last.upper_bound == good.upper_bound < poor.upper_bound
    assert verify(HARD, f"proofs/{HARD}.cert") == good.proved
    assert last.certified == good.certified
    assert len(last.computations) == 3

    assert cli("baselines update", HARD, BRIEFLY, "1").json["updated"] == []
    assert cli("baselines update", HARD, BRIEFLY, "4 --near 0.000002").json["updated"] == []


@pytest.fixture
def checkout(data, monkeypatch):
    """Makes the test's catalogue count as the shipped one, with its `core-proofs/` in the test's folder."""
    monkeypatch.setattr(baselines, "shipped", lambda name: data if name == "instances" else Path(name))


def test_a_kept_certificate_follows_its_record(cli, checkout):
    with_certificate = "v1/popularity-150-0"
    without = "v1/popularity-150-1"
    cli("solve --method single-price --certificate", f"core-proofs/{with_certificate}.cert", with_certificate)

    cli("baselines update --gap 0.01", f"{with_certificate},{without}")
    (path,) = Path("core-proofs").rglob("*.cert")
    assert verify(with_certificate, path) == baseline(with_certificate).upper_bound


@pytest.mark.parametrize(("most_bytes", "is_kept"), [(10**8, True), (10, False)])
def test_a_bound_has_a_margin_only_if_its_certificate_is_not_kept(cli, checkout, monkeypatch, most_bytes, is_kept):
    certificate = Path(f"core-proofs/{SMALL}.cert")
    cli("solve --method single-price --certificate", [certificate], SMALL)
    monkeypatch.setattr(kept, "MOST_BYTES", most_bytes)
    monkeypatch.setattr(campaign, "bound_with_margin", lambda instance, result, *rest: result.certified_bound + 1)
    cli("baselines update --gap 0.1 --dir proofs", SMALL)

    proved = verify(SMALL, f"proofs/{SMALL}.cert")
    assert certificate.exists() == is_kept
    assert baseline(SMALL).proved == proved
    assert baseline(SMALL).upper_bound == (proved if is_kept else proved + 1)


@pytest.fixture
def loose_record(request):
    """Stores the record of SMALL with a bound a little above its profit, and returns the true one."""
    true = baseline(SMALL)
    request.getfixturevalue("checkout")
    certified = true.certified.model_copy(update={"value": true.profit + Fraction(1, 10**4)})
    loose = true.model_copy(update={"certified": certified, "proved": None, "superseded": None})
    loose.write(baseline_path(catalog().find(SMALL)))
    return true


def test_a_record_that_says_less_than_its_certificate_is_found_and_mended(cli, loose_record):
    write_file(Path(f"core-proofs/{SMALL}.cert"), (ROOT / f"core-proofs/{SMALL}.cert").read_bytes())
    assert "the certificate proves 421.9851, not 421.9852" in cli("baselines check", SMALL, code=3).out

    assert cli("baselines update --json", SMALL).json["updated"] == [SMALL]
    assert (baseline(SMALL).certified, baseline(SMALL).status) == (loose_record.certified, "certified")
    assert cli("baselines update --json", SMALL).json["updated"] == []
    cli("baselines check", SMALL)


def test_a_kept_certificate_that_proves_less_or_nothing_leaves_the_record_alone(cli, loose_record):
    before = baseline(SMALL)
    certificate = Path(f"core-proofs/{SMALL}.cert")
    cli("solve --method single-price --certificate", [certificate], SMALL)
    for content in (certificate.read_bytes(), b"damaged"):
        certificate.write_bytes(content)
        cli("baselines update", SMALL)
        assert baseline(SMALL) == before
        assert "mends" not in cli("baselines check", SMALL, code=3).out


@pytest.mark.parametrize(("authors", "is_taken"), [("The udbench developers", True), ("Testers", False)])
def test_a_tighter_certificate_is_taken_over_from_a_reference_entry_alone(cli, loose_record, authors, is_taken):
    certificate = Path(f"core-proofs/{SMALL}.cert")
    cli("solve --method single-price --certificate", [certificate], SMALL)
    write_file(Path(f"mine/{SMALL}.cert"), (ROOT / certificate).read_bytes())
    cli("submit mine --name mine --authors", [authors])

    # Whoever sent it, the leaderboard knows what it proves. It is too small a step to be a record.
    (row,) = cli("leaderboard show --leaderboard leaderboard --json", SMALL).json["bounds"]
    assert (row["tightest"], row["records"]) == (1, 0)

    updated = cli("baselines update --json --from leaderboard", SMALL).json["updated"]
    assert updated == ([SMALL] if is_taken else [])
    assert (baseline(SMALL).certified == loose_record.certified) == is_taken
    assert (verify(SMALL, certificate) == loose_record.profit) == is_taken


@pytest.mark.parametrize(
    ("id", "is_spare"), [pytest.param("v1/popularity-150-0", False, marks=pytest.mark.slow), ("v2/travel-60-0", True)]
)
def test_the_kept_certificates_stay_within_their_size(cli, checkout, monkeypatch, id, is_spare):
    certificate = Path(f"core-proofs/{id}.cert")
    cli("solve --method single-price --certificate", [certificate], id)
    cli("baselines update --gap 0.5", id)
    loose = baseline(id)

    # The largest spare certificate gives way to a tighter one.
    large = Path("core-proofs/v2/large.cert")
    small = Path("core-proofs/v2/small.cert")
    large.parent.mkdir(exist_ok=True)
    large.write_bytes(bytes(10**5))
    small.write_bytes(b"0")
    monkeypatch.setattr(kept, "MOST_BYTES", 10**5)
    cli("baselines update --gap 0.01", id)
    tight = baseline(id)
    assert verify(id, certificate) == tight.upper_bound < loose.upper_bound
    assert not large.exists()
    assert small.exists()

    # Without any room, a spare certificate goes and its bound is stored. A promised one stays, and so does its bound.
    monkeypatch.setattr(kept, "MOST_BYTES", 10)
    cli("baselines update --gap 0", id)
    has_tighter_bound = baseline(id).upper_bound < tight.upper_bound
    assert has_tighter_bound == is_spare
    assert certificate.exists() != is_spare
    assert small.exists()
    cli("baselines check", id)


def test_a_solve_from_scratch_is_given_no_start_and_loses_nothing(cli, data, monkeypatch):
    cli("baselines update", HARD, BRIEFLY, "0.1")
    before = baseline(HARD)
    solve = Mock(wraps=campaign.solve)
    monkeypatch.setattr(campaign, "solve", solve)

    assert cli("baselines update --from-scratch", HARD, BRIEFLY, "0.02").json["updated"] == [HARD]
    assert cli("baselines update --from-scratch", HARD, BRIEFLY, "0.02").json["updated"] == []
    assert [call.kwargs["start"] for call in solve.call_args_list] == [None]

    after = baseline(HARD)
    assert [computation.method for computation in after.computations] == ["auto", "auto from scratch"]
    assert before.profit <= after.profit <= after.upper_bound <= before.upper_bound


@pytest.mark.parametrize(
    ("proved", "stored", "expected"),
    [(0, None, 0), (5, None, 10), (500, None, 1000), (500, 700, 700), (500, 400, 1000), (2000, None, 9000)],
)
def test_the_margin_keeps_what_the_certificate_has_shown(proved, stored, expected):
    """All are ticks above a profit of 10^7, so solved is 10 and closed is 1000."""
    profit = Fraction(10**7)
    stored_bound = None if stored is None else profit + stored
    result = SimpleNamespace(profit=profit, certified_bound=profit + proved, seconds=1.0)
    history = [(0.5, profit + 9000), (0.9, profit + proved)]
    assert bound_with_margin(Instance.from_matrix([[10**8]]), result, history, stored_bound, gap=0) == profit + expected


def test_check_finds_a_false_record(cli, data):
    cli("baselines update", EASY)
    true = baseline(EASY)
    true.model_copy(update={"profit": true.upper_bound + 1}).write(baseline_path(catalog().find(EASY)))
    faults = cli("baselines check --json", f"{EASY},{HARD}", code=3).json["faults"]
    for expected, fault in zip(["is above the bound", "prices earn", "has no baseline"], faults, strict=True):
        assert expected in fault


def test_a_result_against_the_published_figures_is_not_stored(cli, data):
    manifest = Manifest.read(data / "v1/manifest.json")
    published = Published(profit=10**6, profit_rounding=1, upper_bound=10**6, closed=True)
    entries = [entry.model_copy(update={"published": published}) for entry in manifest.instances if entry.id == EASY]
    manifest.model_copy(update={"instances": entries}).write(data / "v1/manifest.json")

    assert "below the published profit" in cli("baselines update", EASY, code=3).out
    assert baseline(EASY) is None


def test_a_submissions_record_is_taken_over_with_credit(cli, request):
    best = baseline(HARD)
    write_solution(f"mine/{HARD}.json", best.solution(load(HARD)))
    request.getfixturevalue("data")
    cli("baselines update", HARD, BRIEFLY, "0.02")

    cli("submit mine --name mine --authors Testers")
    assert cli("baselines update --json --from leaderboard", HARD).json["updated"] == [HARD]
    assert (baseline(HARD).profit, baseline(HARD).found_by.authors) == (best.profit, "Testers")
    assert cli("leaderboard show --leaderboard leaderboard --json", HARD).json["ranking"][0]["records"] == 1
    cli("baselines check", HARD)


@pytest.mark.slow
def test_a_killed_campaign_is_finished_by_running_again(cli, data):
    with started(*UDBENCH, "baselines", "update", "v1/starter", "--jobs", 2) as process:
        eventually(lambda: list(data.glob("v1/baselines/*.json")))
        kill_and_see_children_end(process)
    assert 0 < len(cli("baselines update v1/starter --json").json["updated"]) < 6
    cli("baselines check v1/starter")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["README.md", "docs/baselines.md"])
def test_the_docs_have_the_current_tables(cli, name):
    shutil.copy(ROOT / name, "copy.md")
    cli("baselines report copy.md")
    assert Path("copy.md").read_text() == (ROOT / name).read_text(), "run `make docs`"
