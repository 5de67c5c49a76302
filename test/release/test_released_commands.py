"""Released command lines still parse, and what they print and write keeps its keys and columns."""

import configparser
import json
import pkgutil
import shutil

import pytest
from released import CHECKOUT, RELEASES, entries, version_name

from plmb_tracker.cli.main import main

SAMPLES = {"str": "name", "int": "2", "float": "0.5"}
JSON_TYPES = {"str": str, "int": int, "float": (int, float), "dict": dict, "list": list}
UNKNOWN = "--never-a-flag"


def spellings(name, entry):
    """Return each way to give an argument, as a list of words."""
    if entry["type"] == "switch":
        return [[name]]
    flag = [name] if name.startswith("--") else []
    values = entry.get("choices", [SAMPLES[entry["type"]]])
    return [[*flag, value] for value in values] + ([flag] if entry.get("bare") else [])


def plmb(*words):
    assert main([str(word) for word in words]) == 0


def assert_released_columns_come_first(path, kind):
    header = path.read_text(encoding="utf-8").splitlines()[0].split(",")
    for release in RELEASES:
        released = release.surface["columns"][kind].split(",")
        last = released[-2:] if released[-1] == "last_seen" else []  # These two are always last.
        assert header[: len(released) - len(last)] + header[len(header) - len(last) :] == released


def assert_released_keys(printed, command):
    summary = json.loads(printed)
    for release in RELEASES:
        for key, kind in release.surface["summaries"][command].items():
            assert isinstance(summary[key], JSON_TYPES[kind]), key


def test_pip_installs_the_command_as_plmb():
    setup = configparser.ConfigParser()
    setup.read(CHECKOUT / "setup.cfg", encoding="utf-8")
    lines = setup["options.entry_points"]["console_scripts"].replace(" ", "").split()
    assert pkgutil.resolve_name(dict(line.split("=") for line in lines)["plmb"]) is main


@pytest.mark.parametrize(("release", "command", "name"), entries("commands"), ids=version_name)
def test_an_argument_parses_with_only_those_that_were_required(release, command, name, capsys):
    arguments = release.surface["commands"][command]
    for spelling in spellings(name, arguments[name]):
        words = [command]
        for other, entry in arguments.items():
            if other == name:
                words += spelling
            elif entry.get("required"):
                words += spellings(other, entry)[0]
        # The unknown flag keeps the command from running. It is the first thing to be refused
        # only if all the rest was understood.
        main([*words, UNKNOWN])
        assert f"unrecognized arguments: {UNKNOWN}" in capsys.readouterr().err, words


@pytest.mark.parametrize("release", RELEASES, ids=version_name)
def test_the_summary_of_track_keeps_its_keys(release, tmp_path, capsys):
    detections, config = release.folder / "detections.csv", release.folder / "init.yaml"
    plmb("track", detections, "--config", config, "--out", tmp_path / "tracks.csv", "--json")
    assert_released_keys(capsys.readouterr().out, "track")


def test_evaluate_takes_the_truth_first_and_keeps_its_keys(tmp_path, capsys):
    (tmp_path / "truth.csv").write_text("time,id,x,y\n1,a,0,0\n1,b,500,0\n")
    (tmp_path / "tracks.csv").write_text("time,label,x,y\n1,a,0,0\n")
    plmb("evaluate", tmp_path / "truth.csv", tmp_path / "tracks.csv", "--json")
    printed = capsys.readouterr().out
    assert_released_keys(printed, "evaluate")
    assert json.loads(printed)["mota"] == 0.5  # one of two is missed; the other way round gives 0


def test_simulate_writes_the_released_files_and_columns(tmp_path):
    plmb("simulate", "case_a", "--steps", 2, "--out", tmp_path)
    assert_released_columns_come_first(tmp_path / "detections.csv", "simulated detections")
    assert_released_columns_come_first(tmp_path / "truth.csv", "truth")


@pytest.mark.parametrize(
    ("detections", "config", "kind"),
    [
        ("simulated/detections.csv", "case_a", "tracks in 2-D"),
        ("detections.csv", "init.yaml", "tracks in 3-D with class and size"),
    ],
    ids=["2-D", "3-D"],
)
@pytest.mark.parametrize("release", RELEASES, ids=version_name)
def test_track_writes_the_released_columns(
    release, detections, config, kind, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)  # scripts count on the output's name when there is no --out
    config = release.folder / config if config.endswith(".yaml") else config
    plmb("track", release.folder / detections, "--config", config)
    assert_released_columns_come_first(tmp_path / "tracks.csv", kind)


TRACK = "track detections.csv --config init.yaml"
SIMULATE = "simulate case_b --out scene --sensors 1 --steps"
EVALUATE = "evaluate truth.csv swapped.csv"
# News takes two rounds from one end to the other, so the nodes' tracks differ.
CONSENSUS_ON_A_LINE = "{mode: consensus, network: {topology: line, iterations: 1}}"


# The flags of the commands that take seconds are tried in test/cli/.
@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("track detections.csv", "--config case_a"),
        (TRACK, "--mode sequential"),
        (TRACK, "--out other.csv"),
        ("track detections.csv --config line.yaml", "--node side"),
        (TRACK, "--smooth"),
        (TRACK, "--json"),
        (f"{SIMULATE} 2", "--seed 1"),
        (f"{SIMULATE} 2", "--steps 3"),
        (f"{SIMULATE} 2", "--period 2"),
        (f"{SIMULATE} 2", "--sensors 2"),
        (f"{SIMULATE} 2", "--targets 9"),
        (f"{SIMULATE} 60", "--endless-births"),
        (EVALUATE, "--cutoff 3"),
        (EVALUATE, "--window 1"),
        (EVALUATE, "--json"),
    ],
)
def test_a_flag_changes_what_is_printed_or_written(line, flag, tmp_path, monkeypatch, capsys):
    def result(name, words):
        folder = tmp_path / name
        folder.mkdir()
        monkeypatch.chdir(folder)
        for stored in ("detections.csv", "init.yaml"):
            shutil.copy(RELEASES[-1].folder / stored, folder)
        (folder / "line.yaml").write_text(CONSENSUS_ON_A_LINE)
        (folder / "truth.csv").write_text("time,id,x,y\n1,a,0,0\n2,a,1,0\n")
        (folder / "swapped.csv").write_text("time,label,x,y\n1,a,0,0\n2,b,1,0\n")
        plmb(*words.split())
        files = {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.csv")}
        return capsys.readouterr().out, files

    plain = result("plain", line)
    assert result("again", line) == plain
    assert result("flagged", f"{line} {flag}") != plain
