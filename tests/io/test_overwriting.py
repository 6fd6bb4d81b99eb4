"""Tests that no output overwrites an input file, a template or a read-only file."""

import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from support.command_line import run_cli

import dualsieve as ds
from dualsieve._io.atomic import check_output_path, write_atomically
from dualsieve._io.file_identity import get_file_identity

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs /dev/fd and POSIX modes")
DATA = Path(__file__).parents[2] / "examples/data"
#: The arguments of a command, and the input among them that the output aliases.
COMMANDS = [
    ("assign crews.csv", "crews.csv"),
    ("assign crews.csv --row-at-most crew-hours.csv=9", "crew-hours.csv"),
    ("path routes.csv", "routes.csv"),
    ("stable conflicts.csv --weights weights.csv", "weights.csv"),
    ("intervals bookings.csv", "bookings.csv"),
    ("pack upgrades.csv --at-most Price=100", "upgrades.csv"),
    ("roster ward.txt", "ward.txt"),
]


@pytest.fixture(autouse=True)
def working_directory(tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("alias", ["symlink", "hard link", "output descriptor", "input descriptor"])
@pytest.mark.parametrize(("command", "name"), COMMANDS)
def test_output_aliasing_input_is_rejected_before_reading(command, name, alias):
    os.symlink(name, "symlink")
    os.link(name, "hard link")
    with open(name, "rb+") as stream:
        descriptor = f"/dev/fd/{stream.fileno()}"
        output = {"output descriptor": descriptor, "input descriptor": name}.get(alias, alias)
        arguments = command.replace(name, descriptor) if alias == "input descriptor" else command
        stderr = run_cli(*arguments.split(), "-o", output, status=2).stderr
    assert stderr.startswith(f"error: {output}: will not write over")
    assert Path(name).read_bytes() == (DATA / name).read_bytes()


@pytest.mark.parametrize(
    ("stream", "mode", "arguments"), [("stdin", "r", "- -o crews.csv"), ("stdout", "a", "crews.csv")]
)
def test_standard_stream_redirected_to_same_file_is_rejected(stream, mode, arguments):
    command = [sys.executable, "-m", "dualsieve", "assign", *arguments.split()]
    with open("crews.csv", mode) as file:
        result = subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False, **{stream: file})
    assert (result.returncode, "will not write over" in result.stderr) == (2, True)
    assert Path("crews.csv").read_bytes() == (DATA / "crews.csv").read_bytes()


def test_plot_does_not_overwrite_constraint_source_file():
    os.link("crews.csv", "crews.svg")
    with open("crews.csv") as file:
        constraint = ds.read_assignment(file)
    with pytest.raises(ds.InvalidInput, match=r"will not write over crews\.csv"):
        ds.plot(ds.stack([constraint, constraint]), "crews.svg")
    assert "will not write over" in run_cli("assign", "crews.csv", "--plot", "crews.svg", status=2).stderr


def test_identity_survives_close_rename_and_replacement():
    with open("crews.csv") as file:
        identity = get_file_identity(file)
    os.rename("crews.csv", "renamed.csv")
    os.rename("routes.csv", "crews.csv")
    for path in ("renamed.csv", "crews.csv"):
        with pytest.raises(ds.InvalidInput, match="will not write over"):
            check_output_path(path, identity)
    os.remove("crews.csv")
    os.utime("renamed.csv", ns=(0, 0))  # Equivalent to a new file that reuses the inode.
    check_output_path("renamed.csv", identity)


def test_output_overwrites_report_but_not_template():
    run_cli("template", "pack", "-o", "filled.xlsx")
    workbook = openpyxl.load_workbook("filled.xlsx")
    workbook["Items"]["A3"] = "Own item"
    workbook.save("filled.xlsx")
    content = Path("filled.xlsx").read_bytes()
    assert "is a dualsieve template" in run_cli("assign", "crews.csv", "-o", "filled.xlsx", status=2).stderr
    assert Path("filled.xlsx").read_bytes() == content
    run_cli("assign", "crews.csv", "-o", "plan.xlsx")
    run_cli("path", "routes.csv", "-o", "plan.xlsx")
    assert "Regrets" not in openpyxl.load_workbook("plan.xlsx")


@pytest.mark.parametrize(("flag", "name"), [("-o", "old.csv"), ("--plot", "old.svg")])
def test_read_only_file_is_rejected(flag, name):
    Path(name).write_text("old")
    os.chmod(name, 0o444)
    assert (
        run_cli("assign", "crews.csv", flag, name, status=2).stderr
        == f"error: {name}: cannot be written: it is read-only\n"
    )
    assert Path(name).read_text() == "old"


@pytest.mark.parametrize("mode", ["ab", "wb"])
def test_descriptor_write_preserves_offset(mode):
    with open("log.txt", mode, buffering=0) as log:
        log.write(b"before\n")
        os.symlink(f"/dev/fd/{log.fileno()}", "stdout")
        expected = run_cli("assign", "crews.csv").stdout
        run_cli("assign", "crews.csv", "-o", "stdout")
        log.write(b"after\n")
    assert Path("log.txt").read_text() == f"before\n{expected}after\n"


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
def test_temporary_file_is_private_and_mode_is_preserved(mode):
    os.chmod("crews.csv", mode)
    with write_atomically("crews.csv") as temporary:
        temporary.write_text("new")
        assert stat.S_IMODE(temporary.stat().st_mode) == 0o600
    assert (stat.S_IMODE(os.stat("crews.csv").st_mode), Path("crews.csv").read_text()) == (mode, "new")


def test_new_file_has_default_mode():
    Path("reference").touch()
    with write_atomically("new") as temporary:
        temporary.write_text("new")
    assert os.stat("new").st_mode == os.stat("reference").st_mode
