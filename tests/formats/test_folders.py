"""In a folder, a command replaces or deletes only its own unchanged files."""

import stat
from pathlib import Path

import pytest

from udbench.core.errors import UsageError
from udbench.formats.files import write_file
from udbench.formats.folders import OutputFolder

FOLDER = Path("out")


def test_a_command_replaces_its_own_files():
    OutputFolder(FOLDER, "compare").write("deep/table.csv", "old")
    OutputFolder(FOLDER, "compare").write("deep/table.csv", "new")
    assert (FOLDER / "deep/table.csv").read_text() == "new"


def test_a_strangers_file_is_replaced_only_on_request():
    write_file(FOLDER / "report.tex", "my paper")
    with pytest.raises(UsageError, match=r"no record.*--overwrite"):
        OutputFolder(FOLDER, "compare").write("report.tex", "tables")
    assert (FOLDER / "report.tex").read_text() == "my paper"

    OutputFolder(FOLDER, "compare", overwrite=True).write("report.tex", "tables")
    assert (FOLDER / "report.tex").read_text() == "tables"


def test_a_changed_file_is_not_replaced():
    OutputFolder(FOLDER, "compare").write("report.tex", "tables")
    (FOLDER / "report.tex").write_text("tables, and my words")
    with pytest.raises(UsageError, match="has been changed"):
        OutputFolder(FOLDER, "compare").check(["report.tex"])


def test_only_own_unchanged_files_are_deleted():
    first = OutputFolder(FOLDER, "site")
    for name in ("kept", "stale", "edited"):
        first.write(name, name)
    OutputFolder(FOLDER, "download").write("of another command", "data")
    (FOLDER / "edited").write_text("my words")
    (FOLDER / ".kept.0123abcd.part").write_text("of a killed run")
    (FOLDER / "mine").write_text("my notes")

    OutputFolder(FOLDER, "site", overwrite=True).remove_all_but({"kept"})
    assert {file.name for file in FOLDER.glob("[!.]*")} == {"kept", "edited", "mine", "of another command"}
    assert not list(FOLDER.glob("*.part"))
    assert OutputFolder(FOLDER, "site").is_own("kept")


def test_a_record_cannot_name_a_file_outside_its_folder():
    OutputFolder(FOLDER, "site").write("../outside", "text")
    OutputFolder(FOLDER, "site").remove_all_but(())
    assert Path("outside").exists()


def test_a_folder_that_is_handed_out_never_holds_a_draft():
    with OutputFolder(FOLDER, "publish", is_handed_out=True).writing("deep/table") as draft:
        draft.write_text("half")
        assert not list(FOLDER.rglob("*.part"))
    assert (FOLDER / "deep/table").read_text() == "half"


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_replaced_file_keeps_its_permissions(mode):
    file = Path("prices.json")
    file.write_text("old")
    file.chmod(mode)
    write_file(file, "new")
    assert file.read_text() == "new"
    assert stat.S_IMODE(file.stat().st_mode) == mode
