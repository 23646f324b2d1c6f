import json
import sys
from pathlib import Path

import pytest

from tests.support import TOP_PRICES, cluster
from udbench import baseline
from udbench.leaderboard import rerun

SET, FIRST = "v1/popularity-50-0,v1/neighborhood-50-0", "v1/popularity-50-0"
ROUND = Path("leaderboard/_rounds/v1-popularity-50-0-v1-neighborhood-50-0.1")
TOP = TOP_PRICES + "print(*prices)"


@pytest.fixture
def entry(cli):
    """Enters the published prices, with a program as their source."""
    cli("download", SET, "--dir copied --solutions")

    def submit(name, code, *options):
        Path(name).mkdir()
        Path(name, "solver.py").write_text(code)
        cli("submit copied --name", name, "--source", name, "--command", [f"{sys.executable} -S solver.py", *options])

    return submit


def verified(cli):
    return [(row["name"], row["rank"], row["valid"]) for row in cli("leaderboard show --json", SET).json["verified"]]


@pytest.mark.slow
def test_stored_prices_come_last_and_an_entry_without_source_is_not_verified(cli, entry, enter):
    enter("pasted", limit=10)
    entry("honest", TOP)
    entry("parrot", f"print({baseline(FIRST).prices!r})")
    cli("run", SET, "--method dobson-kalish -o built-in")
    cli("submit built-in --name built-in")
    cli("leaderboard rerun", SET, "--trust honest,parrot --seed 5")
    assert verified(cli) == [("built-in", 1, 2), ("honest", 2, 2), ("parrot", 3, 2)]
    assert {row["records"] for row in cli("leaderboard show --json", SET).json["ranking"]} == {0}
    text = cli("leaderboard show", SET).out
    assert text.index("Verified") < text.index("Self-reported")


@pytest.mark.slow
def test_a_failing_entry_costs_only_itself(cli, entry, monkeypatch):
    monkeypatch.setattr(rerun, "standard_limit", lambda _: 0.7)
    entry("honest", TOP)
    entry("unbuilt", TOP, "--build", f"{sys.executable} -c 'exit(\"no compiler\")'")
    entry("unknown", TOP, "--build", "no-such-compiler")
    entry("crashes", "exit(3)")
    entry("hangs", "import time\ntime.sleep(60)")
    out = cli("leaderboard rerun", SET, "--trust honest,unbuilt,unknown,crashes,hangs").out
    assert "no compiler" in out
    assert {name: (rank, valid) for name, rank, valid in verified(cli)} == {"honest": (1, 2)} | dict.fromkeys(
        ("unbuilt", "unknown", "crashes", "hangs"), (2, 0)
    )


def test_no_code_runs_unless_it_is_trusted_or_wrapped(cli, entry, tmp_path):
    entry("stranger", f"open({str(tmp_path / 'ran')!r}, 'w')\n{TOP}")
    assert "as you" in cli("leaderboard rerun", SET, code=2).err
    cli("leaderboard check")
    assert not Path("ran").exists()
    Path("wrap.py").write_text(
        f"import os, sys\nopen({str(tmp_path / 'wrapped')!r}, 'w').write(str(os.listdir(sys.argv[1])))\n"
        "os.execv(sys.argv[2], sys.argv[2:])"
    )
    cli("leaderboard rerun", SET, "--wrap", [f"{sys.executable} {tmp_path / 'wrap.py'} {{dir}}"])
    assert "solver.py" in Path("wrapped").read_text()
    assert verified(cli) == [("stranger", 1, 2)]


@pytest.mark.slow
def test_a_round_resumes_on_a_cluster_and_a_changed_price_fails_the_check(cli, entry):
    entry("honest", TOP)
    seed = cli("leaderboard rerun --json", SET, "--trust honest").json["seed"]
    lost, kept = sorted(ROUND.glob("honest/results/v1/*.json"))
    before = kept.read_text()
    lost.unlink()
    assert "not finished" in cli("leaderboard check", code=3).out
    assert verified(cli) == []
    with cluster(1) as (address, _):
        assert cli("leaderboard rerun --json", SET, "--trust honest --scheduler", address).json["seed"] == seed
    assert kept.read_text() == before
    cli("leaderboard check")
    result = json.loads(before)
    dearest = max(result["prices"].split(), key=float)
    kept.write_text(json.dumps(result | {"prices": result["prices"].replace(dearest, "0.01", 1)}))
    assert "but its prices earn" in cli("leaderboard check", code=3).out
    kept.write_text(before)
    settings = ROUND / "round.json"
    settings.write_text(settings.read_text().replace(str(seed), str(seed + 1)))
    assert "not for the instance" in cli("leaderboard check", code=3).out


def test_a_source_holds_only_plain_files(cli, entry):
    entry("honest", TOP)
    Path("leaderboard/honest/source/link").symlink_to("solver.py")
    assert "plain files only" in cli("leaderboard check", code=3).out
    assert "need --source" in cli("submit copied --name other --build make", code=2).err
