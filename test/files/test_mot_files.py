"""`plmb track` on MOTChallenge's det.txt, and on boxes in pixels."""

import re
from pathlib import Path

import numpy as np
import pytest

from plmb_tracker.cli.main import main
from plmb_tracker.files.csv.reading import Detections, read_positions

GOOD = "1,-1,10,20,30,60,0.9,-1,-1,-1\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "walk/det").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "walk/det")


def write_boxes(frames=range(3, 20), people=2, sway=0.0):
    """Write det.txt, and return its frames and boxes. The camera may sway by so many pixels."""
    rng, rows = np.random.default_rng(0), []
    for frame in frames:
        for person in range(people):
            left = 250 * person + 2 * frame + sway * np.sin(frame / 12)
            rows.append([frame, *rng.normal([left, 300 + 90 * (person % 2), 40, 100], 0.5)])
    rows = np.round(rows, 1)
    lines = (f"{frame:g},-1,{x},{y},{w},{h},0.9,-1,-1,-1\n" for frame, x, y, w, h in rows)
    Path("det.txt").write_text("".join(lines))
    return rows


def write_csv(rows, frames, period):
    lines = ["time,x,y,size_x,size_y,score"]
    for frame in frames:
        own = rows[rows[:, 0] == frame, 1:]
        cells = [f"{x + w / 2:.2f},{y + h / 2:.2f},{w},{h},0.9" for x, y, w, h in own]
        lines += [f"{(frame - 1) * period:.3f},{cell}" for cell in cells or [",,,,"]]
    Path("boxes.csv").write_text("\n".join(lines))


def track(source, out, *options):
    return main(["track", source, "--out", out, *options])


def test_the_tracks_are_those_of_the_same_boxes_in_a_csv_file(capsys):
    Path("../seqinfo.ini").write_text("\ufeff[Sequence]\r\nframeRate = 14\r\nseqLength=22\r\n")
    write_csv(write_boxes([*range(3, 9), *range(11, 20)]), range(1, 23), 0.071)
    assert track("det.txt", "a.csv") == track("boxes.csv", "b.csv") == 0
    assert Path("a.csv").read_text() == Path("b.csv").read_text()
    assert track("det.txt", "a.txt") == 0
    assert "14 frames a second (from" in capsys.readouterr().err
    for one, other in zip(read_positions("a.csv"), read_positions("a.txt"), strict=True):
        assert one.stamp == other.stamp
        assert other.positions == pytest.approx(one.positions, abs=0.01)


@pytest.mark.parametrize("options", [[], ["--smooth"], ["--config", "slow.yaml"]], ids=str)
@pytest.mark.parametrize("rate", [7, None])
def test_results_have_the_frames_and_boxes_of_the_input(capsys, rate, options):
    Path("slow.yaml").write_text("{period: 1.0, sensor.noise: 1.0, birth.speed: 50.0}")
    if rate:
        Path("seqinfo.ini").write_text(f"[Sequence]\nframeRate={rate}\n")
    rows = write_boxes()
    assert track("det.txt", "out.txt", *options) == 0
    assert ("30 frames a second (assumed" in capsys.readouterr().err) == (not rate)
    results = np.loadtxt("out.txt", delimiter=",")
    assert results[-8:, [0, 2, 3, 4, 5]] == pytest.approx(rows[-8:], abs=1.9)
    assert results[-8:, 0].tolist() == rows[-8:, 0].tolist() and set(results[:, 1]) == {1, 2}
    assert (results[:, 7:] == -1).all() and (np.abs(results[:, 6] - 0.5) <= 0.5).all()


def test_only_our_own_results_are_replaced():
    write_boxes(range(1, 8))
    assert track("det.txt", "out.txt") == track("det.txt", "out.txt") == 0
    kept = {"gt.txt": Path("out.txt").read_text(), "other.txt": GOOD}
    kept |= {
        "truth.txt": "1,1,399,182,121,229,1,-1,-1,-1\n",
        "det.txt": Path("det.txt").read_text(),
    }
    for name, text in kept.items():
        Path(name).write_text(text)
        assert track("det.txt", name) == 2 and Path(name).read_text() == text


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: "\ufeff\r\n" + text.replace(",", ", ").replace("\n", " \r\n\r\n"),
        lambda text: text.replace(",-1,-1,-1", "").strip(),
        lambda text: text.replace(",", " "),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: "# boxes\n" + "".join(reversed(text.splitlines(keepends=True))),
    ],
    ids=["BOM, CRLF and spaces", "seven columns", "spaces alone", "semicolons", "any order"],
)
def test_a_file_as_users_save_it_is_read_as_the_clean_one(saved):
    write_boxes()
    Path("saved.txt").write_bytes(saved(Path("det.txt").read_text()).encode())
    assert repr(list(Detections("saved.txt"))) == repr(list(Detections("det.txt")))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2,-1,10,20,30", "height is missing"),
        ("2,-1,10,20,30,60", "confidence is missing"),
        ("2,-1,ten,20,30,60,1", "left is 'ten'"),
        ("2,-1,10,20,-30,60,1", "width cannot be -30"),
        ("2.5,-1,10,20,30,60,1", "frame cannot be 2.5"),
        ("1700000000,-1,10,20,30,60,1", "frame cannot be 1.7e+09"),
        ("2,-1,10,20,30,60,1,-1,-1,-1,5", "11 cells"),
    ],
)
@pytest.mark.parametrize("line", [1, 3])
def test_a_bad_row_gets_one_line(capsys, row, cause, line):
    Path("det.txt").write_text(f"{GOOD * (line - 1)}{row}\n{GOOD}")
    assert track("det.txt", "out.txt") == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert f"det.txt:{line}: {cause}" in said and not Path("out.txt").exists()


@pytest.mark.parametrize("entry", ["frameRate=0", "frameRate=fast", "seqLength=1.5"])
def test_a_bad_seqinfo_is_named(capsys, entry):
    Path("det.txt").write_text(GOOD)
    Path("seqinfo.ini").write_text(f"[Sequence]\n{entry}\n")
    assert track("det.txt", "out.txt") == 2 and "seqinfo.ini: expected" in capsys.readouterr().err


def test_a_swaying_camera_gets_no_advice_for_robots(capsys):
    frames = range(1, 110)
    write_csv(write_boxes(frames, people=6, sway=150), frames, 0.033)
    assert track("boxes.csv", "out.csv") == 0
    assert not re.search(r"warning|implausible|m/s|metres|odometry", capsys.readouterr().err)


def test_boxes_that_get_no_track_get_advice_for_an_image(capsys):
    write_boxes(range(1, 80))
    Path("exact.yaml").write_text("{sensor.noise: 0.0001, birth.speed: 0.001, motion.wander: 0.0}")
    assert track("det.txt", "out.txt", "--config", "exact.yaml") == 0
    said = capsys.readouterr().err
    assert "most boxes that recur" in said and not re.search(r"\b(tf|pose|raw_cloud)\b", said)
