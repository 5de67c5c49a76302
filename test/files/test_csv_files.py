import csv
import math
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plmb_tracker import Tracker, times
from plmb_tracker.cli.main import main
from plmb_tracker.errors import InputError
from plmb_tracker.files.csv.reading import Detections, read_positions
from plmb_tracker.files.csv.writing import write_detections, write_tracks, write_truth
from plmb_tracker.files.inputs import open_input
from plmb_tracker.files.output import refuse_overwrite
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.truth import Truth
from plmb_tracker.settings import MAX_DETECTIONS, Settings

HEADER = "time,sensor,x,y\n"
ROWS = "0.5,café,1234.5,-2\n0.5,café,0.00001,4\n0.5,b,,\n1,b,5.25,6\n"
CLEAN = HEADER + ROWS
EXPECTED = [
    ("b", 500_000_000, []),
    ("café", 500_000_000, [[1e-5, 4.0], [1234.5, -2.0]]),
    ("b", 1_000_000_000, [[5.25, 6.0]]),
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED_FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "two files joined": (HEADER + ROWS.replace("1,b", "\ufeff" + HEADER + "1,b")).encode(
        "utf-8-sig"
    ),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("é", "e\u0301", 1),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("1234", "1.234"),
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "headings": " Time (s), SENSOR ,X [m],y \n" + ROWS,
    "title": "Run 3, hall\n\nsep=,\n" + CLEAN,
    "remark like a header": "# time x y in s and m\n" + CLEAN,
    "title like a header": "time x y of the hall\n" + CLEAN.replace(",", " ").replace("b  ", "b"),
    "remark under the header": "# " + HEADER + "# time x y in s and m\n" + ROWS,
    "other names": "timestamp,sensor_id,pos_x,Position Y (m)\n" + ROWS,
    "commented header": "# " + CLEAN + "# the end\n",
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "header again": CLEAN + HEADER,
    "unsorted": HEADER + "".join(reversed(ROWS.splitlines(keepends=True))),
    "exponent": CLEAN.replace("0.00001", "1e-5"),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "nan for empty": CLEAN.replace("b,,", "b,NaN,nan"),
    "other columns": "".join(f"note,{line},\n" for line in CLEAN.splitlines()),
}


def saved(folder, content):
    path = folder / "in.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_forms_give_the_clean_result(tmp_path, form):
    scans = Detections(saved(tmp_path, SAVED_FORMS[form]))
    assert [(s.sensor, s.stamp, s.positions.tolist()) for s in scans] == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "1: no column named time"),
        (HEADER, "no rows"),
        ("title\ntime,sensor,x\n", "2: no column named y"),
        ("time,sensor,x,y,X\n1,a,1,1,1\n", "two columns mean x"),
        ("time,sensor,x (mm),y\n1,a,1,1\n", "x is in mm"),
        (CLEAN + "2,b,1,5,2,5\n", "6: 6 cells under 4"),
        (CLEAN + "2,b,1\n", "6: no y"),
        (CLEAN + "2,b,1_0,1\n", "6: x is '1_0'"),
        (CLEAN + "2,b,inf,1\n", "6: x is 'inf'"),
        (CLEAN + "2,b,1e12,1\n", "6: x is beyond"),
        (CLEAN + "2,,1,1\n", "6: no sensor"),
        (CLEAN + '2,b,"1,5",1\n', "6: x is '1,5', but other numbers have a decimal point"),
        (HEADER + '2,b,"1,234",1\n', "2: .*may mark thousands"),
        (HEADER + '1,"b,1,1\n2,b,1,1\n3,b",1,1\n', "2: a quote swallows"),
        (HEADER + "01/02/2024 10:00,b,1,1\n", "2: time is '01/02/2024 10:00'"),
        (HEADER + "1e999999,b,1,1\n", "2: time is"),
        (HEADER + "2024-01-02T10:00Z,b,1,1\n2024-01-02T10:01,b,1,1\n", "3: .*no zone"),
        (HEADER + "1,b,1,1\n" * (MAX_DETECTIONS + 1), "cluster them first"),
        (HEADER + "".join(f"1,s{n},1,1\n" for n in range(300)), "257: 300 sensors"),
        (b"PK\x03\x04\x14\x00\xff\xfe" * 9, "not UTF-8 text, or damaged"),
        (HEADER + "2024-13-01 10:00,b,1,1\n", "2: time is"),
        (HEADER + "2024-01-02 10:00.5,b,1,1\n", "2: time is"),
        (HEADER + "2024-01-02 10:00 CET,b,1,1\n", "2: time is"),
        (HEADER + "2024-01-02 10:00 UTC+01,b,1,1\n", "2: time is"),
        (HEADER + "2024-01-02 10:00 PM,b,1,1\n", "2: time is"),
        (HEADER + "9999-01-02,b,1,1\n", "2: time is"),
        (HEADER + "nan,b,1,1\n", "2: time is"),
        ('time,bearing,elevation\n1,0,"1,234"\n', "2: elevation .*may mark thousands"),
    ],
    ids=range(28),
)
def test_bad_or_ambiguous_files_name_the_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        Detections(saved(tmp_path, content))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-32", "latin-1"])
@pytest.mark.parametrize("read", [Detections, read_positions])
def test_a_file_that_is_not_utf_8_is_told_how_to_be_saved(tmp_path, read, encoding):
    # The one letter that is not ASCII comes long after the start.
    text = "time,id,x,y\n" + "1,a,1,1\n" * 10_000 + "2,é,1,1\n"
    with pytest.raises(InputError, match=r'in\.csv: not UTF-8 .*; save it as "CSV UTF-8"$'):
        read(saved(tmp_path, text.encode(encoding)))


def test_a_file_over_the_limit_is_refused(tmp_path):
    os.truncate(path := saved(tmp_path, CLEAN), 2**30 + 1)
    with pytest.raises(InputError, match="over the limit of 1 GiB"):
        Detections(path)


def test_a_pipe_is_read():
    reader, writer = os.pipe()
    os.write(writer, CLEAN.encode())
    os.close(writer)
    assert len(Detections(f"/dev/fd/{reader}")) == len(EXPECTED)
    os.close(reader)


def test_a_decimal_comma_in_the_range_rate_alone_marks_no_thousands(tmp_path):
    (scan,) = Detections(saved(tmp_path, "time;x;y;range_rate\n1;2;3;1,234\n"))
    assert scan.range_rates.tolist() == [1.234]


@pytest.mark.parametrize(
    "text",
    [
        "1700000000.123456789",
        "1.700000000123456789e9",
        "1700000000123.456789",
        "1700000000123456789",
        "2023-11-14T22:13:20.123456789Z",
        "2023-11-14 22:13:20.123456789",
        "2023-11-14T18:43:20.123456789-03:30",
        "2023/11/14 22:13:20.123456789 UTC",
        "2023-11-15 0:13:20.1234567891 +0200",
    ],
)
def test_times_are_exact(tmp_path, text):
    (scan,) = Detections(saved(tmp_path, f"{HEADER}{text},a,1,2\n"))
    assert scan.stamp == 1_700_000_000_123_456_789


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.lists(st.integers(1 - 2**62, 2**62 - 1), min_size=1, unique=True))
def test_any_stamp_survives_text(tmp_path_factory, stamps):
    rows = "".join(f"{times.seconds_text(stamp)},a,1,1\n" for stamp in stamps)
    truth = read_positions(saved(tmp_path_factory.mktemp("stamps"), "time,id,x,y\n" + rows))
    assert [step.stamp for step in truth] == sorted(stamps)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (HEADER + "45352.41666667,a,1,1\n45352.41667824,a,1,1\n", "day numbers"),
        (HEADER + "1,a,1,1\n1,A,1,1\n", "letter case"),
    ],
)
def test_a_guess_is_never_silent(tmp_path, caplog, content, warning):
    Detections(saved(tmp_path, content))
    assert warning in caplog.text


@pytest.mark.parametrize("column", ["id", "label"])
@pytest.mark.parametrize(
    ("one", "other"), [("ann", "Ann"), ("Öz", "öz"), ("ann", "ａｎｎ"), ("7", "7.0")]
)
def test_ids_that_look_alike_stay_two_with_a_warning(tmp_path, caplog, column, one, other):
    text = f"time,{column},x,y\n1,{one},1,1\n1,bob,5,5\n2,{other},1,1\n"
    steps = read_positions(saved(tmp_path, text))
    assert [step.ids.tolist() for step in steps] == [[one, "bob"], [other]]
    (message,) = caplog.messages
    assert f"in.csv:4: {one!r} and {other!r} differ only in letter case" in message
    assert "count as two targets" in message


def test_an_id_beside_a_label_is_refused(tmp_path):
    with pytest.raises(InputError, match="1: two columns mean id"):
        read_positions(saved(tmp_path, "time,id,label,x,y\n1,0,a,1,1\n"))


def test_heights_and_formulas_survive_a_round_trip(tmp_path):
    full = Scan('=cmd(),"y"', 7, np.array([[1.0, 2.0, 3.0]]), np.array([4.0, 5.0, 6.0]))
    path = tmp_path / "out.csv"
    write_detections(path, [Scan("-b", 0, np.empty((0, 3))), full])
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert [row["sensor"] for row in rows] == ["'-b", '\'=cmd(),"y"']
    empty, read = Detections(path)
    assert (empty.sensor, len(empty.positions), empty.sensor_position) == ("-b", 0, None)
    for name, value in vars(full).items():
        np.testing.assert_array_equal(getattr(read, name), value)


def test_truth_keeps_its_empty_steps(tmp_path):
    path = tmp_path / "truth.csv"
    moving = Truth(2 * 10**9, np.array([7]), np.array([[1.0, 2.0]]), np.array([[3.0, 4.0]]))
    write_truth(path, [Truth(10**8, np.empty(0), np.empty((0, 2))), moving])
    assert path.read_text() == "time,id,x,y,vx,vy\n0.1,,,,,\n2,7,1.0,2.0,3.0,4.0\n"
    empty, read = read_positions(path)
    assert (len(empty.ids), read.ids.tolist(), read.velocities.tolist()) == (0, ["7"], [[3, 4]])
    with pytest.raises(InputError, match="'a' comes twice"):
        read_positions(saved(tmp_path, "time,label,x,y\n1,a,1,1\n1,a,2,2\n"))


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    def scans():
        yield Scan("a", 0, np.ones((1, 2)))
        raise KeyboardInterrupt

    path = saved(tmp_path, "old")
    with pytest.raises(KeyboardInterrupt):
        write_detections(path, scans())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_detections(pipe, [])
    assert os.read(reader, 100) == HEADER.encode()
    os.close(reader)


def test_no_other_name_of_the_input_may_be_the_output(tmp_path):
    path = saved(tmp_path, CLEAN)
    os.symlink(path, tmp_path / "soft")
    os.link(path, tmp_path / "hard")
    for out, source in (
        (tmp_path / "soft", path),
        (tmp_path / "hard", path),
        (tmp_path / "a.db3", tmp_path),
    ):
        with pytest.raises(InputError, match="would overwrite the input"):
            refuse_overwrite(out, source)


def test_the_configuration_is_fitted_to_the_files_sensors(tmp_path, caplog):
    given = {"sensor_names": ["gone", "café"], "sensors.gone.noise": 1, "sensors.café.noise": 2}
    fitted = open_input(saved(tmp_path, CLEAN), Settings.from_dict(given)).settings
    assert (fitted.sensor_names, fitted.of_sensor("café").noise) == (("café", "b"), 2)
    assert "the settings of gone match none of its sensors" in caplog.text
    with pytest.raises(InputError, match="has no z"):
        open_input(tmp_path / "in.csv", Settings.from_dict({"dimensions": 3}))


def test_scores_are_read_on_any_scale(tmp_path):
    (scan,) = Detections(saved(tmp_path, "time,sensor,x,y,score\n1,a,1,1,87\n1,a,2,1,-1.5\n"))
    assert scan.scores.tolist() == [87, -1.5]


def test_tracks_say_whether_they_were_seen_in_the_round_and_when_last(tmp_path):
    tracker = Tracker({"filter.show": 1.0})
    rounds = [
        tracker.step(step / 10 - 0.03, {"sensor_1": [[step / 10, 0]] * (step not in (18, 19))})
        for step in range(1, 21)
    ]
    write_tracks(tmp_path / "tracks.csv", rounds)
    header, *rows = (line.split(",") for line in (tmp_path / "tracks.csv").read_text().split())
    assert ",".join(header) == "time,label,x,y,vx,vy,gamma,tau,score,seen,last_seen"
    assert [row[-2:] for row in rows[-4:]] == [
        ["1", "1.67"],
        ["0", "1.67"],
        ["0", "1.67"],
        ["1", "1.97"],
    ]


def test_a_heading_and_a_score_go_from_the_detections_to_the_tracks(tmp_path):
    given, out = tmp_path / "in.csv", tmp_path / "out.csv"
    rows = (
        f"{n / 10},{n / 10},0,0.9,{0.5 - math.pi * (n % 4 == 0)}\n{n / 10},5,9,0.9,"
        for n in range(1, 30)
    )
    given.write_text("\n".join(["time,x,y,score,Yaw (rad)", *rows]))
    assert main(["track", str(given), "--out", str(out)]) == 0
    last = sorted(
        list(csv.DictReader(out.read_text().splitlines()))[-2:], key=lambda row: float(row["y"])
    )
    assert [row["yaw"] for row in last] == ["0.500000", ""]
    assert all(0.9 < float(row["score"]) < 1 for row in last)
