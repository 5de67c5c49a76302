"""What the messages of lasers, lidars and depth cameras say, before the detector."""

import numpy as np
import pytest
from samples import S, build, laser, mounted, wired

from plmb_tracker.inputs.decoding.decode import decode
from plmb_tracker.inputs.intake import Intake
from plmb_tracker.inputs.raw_scans import RawScans
from plmb_tracker.inputs.sweep_parts import stamps_of_turns
from plmb_tracker.models.poses import directions_of, wrapped
from plmb_tracker.settings import Settings
from plmb_tracker.times import stamp_of

DATE = 1_700_000_000  # s
DELAYS = np.linspace(0, 0.1, 5)


def cloud(points, stamp=S, frame="lidar", **further):
    """Return a PointCloud2 whose further fields keep their types."""
    columns = dict(zip("xyz", np.transpose(points).astype("f4"), strict=True)) | further
    table = np.rec.fromarrays(list(columns.values()), names=list(columns))
    codes = {"uint32": 6, "float32": 7, "float64": 8}
    fields = [
        build("sensor_msgs/msg/PointField", name=name, offset=offset, datatype=codes[kind.name])
        for name, (kind, offset) in table.dtype.fields.items()
    ]
    layout = {"height": 1, "width": len(table), "point_step": table.itemsize, "fields": fields}
    data, header = np.frombuffer(table.tobytes(), np.uint8), build.header(stamp, frame)
    return wired(build("sensor_msgs/msg/PointCloud2", header=header, data=data, **layout))


TIMES = {
    "seconds before the stamp": ("time", (DELAYS - 0.1).astype("f4"), DATE, DELAYS - 0.1),
    "microseconds": ("time", (DELAYS * 1e6).astype("f4"), DATE, DELAYS),
    "nanoseconds": ("t", (DELAYS * 1e9).astype("u4"), DATE, DELAYS),
    "one packet": ("time_stamp", (DELAYS * 5e6).astype("u4"), DATE, DELAYS / 200),
    "a date in seconds": ("timestamp", DATE + DELAYS - 0.1, DATE, DELAYS - 0.1),
    "a date in nanoseconds": ("timestamp", (DATE + DELAYS + 0.01) * 1e9, DATE, DELAYS + 0.01),
    "a simulation's start": ("timestamp", 0.25 + DELAYS, 0.25, DELAYS),
    "the lidar's own clock": ("timestamp", 5000 + DELAYS, DATE, DELAYS),
    "not filled": ("t", np.zeros(5, "u4"), DATE, None),
    "no numbers": ("time", DELAYS * np.nan, DATE, None),
    "a rounded date": ("time", (DATE + 63.95 + DELAYS).astype("f4"), DATE + 64, None),
    "too long in any unit": ("timestamp", DELAYS * 1e12, DATE, None),
    "another field": ("intensity", DELAYS, DATE, None),
}


@pytest.mark.parametrize(("field", "values", "stamp", "expected"), TIMES.values(), ids=TIMES)
def test_points_have_their_seconds_after_the_stamp(field, values, stamp, expected):
    points = np.outer([1, np.nan, 2, 0, 3], (1, 2, 3))
    times = decode("raw_cloud", cloud(points, round(stamp * S), **{field: values})).raw.times
    assert times == (None if expected is None else pytest.approx(expected[::2], abs=1e-6))


@pytest.mark.parametrize(
    ("open_space", "blind"), [(np.inf, [1, 2, 3, 4]), (np.nan, [1, 2]), (10.0, [1, 2])]
)
def test_an_error_is_a_blind_beam_only_where_open_space_is_infinite(open_space, blind):
    message = laser(S, "laser", [2.0, -np.inf, 0.05, np.nan, 0.007, 0.0, open_space])
    message.range_min = 0.1
    x, y, _ = decode("laser_scan", wired(message)).raw.blind.T
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(30 * np.array(blind) - 90, abs=1e-3)
    assert decode("laser_scan", laser(S, "laser")).raw.blind is None


def taken(monkeypatch, messages, *mounts):
    """Return the stamps and the points that reach the detector, and the warnings."""
    sweeps, warnings = [], []
    monkeypatch.setattr(RawScans, "make", lambda _, *given: sweeps.append(given[:2]) or given[0])
    intake = Intake(Settings.from_dict({"sensor": {"type": "raw_cloud"}}), warnings.append)
    for mount in mounts or [mounted("map", "lidar", (0, 0, 1))]:
        intake.add_transforms(mount, True, S)
    for message in messages:
        intake.add("sensor_1", "raw_cloud", message, stamp_of(message.header.stamp))
    assert not intake.drops
    return [look.stamp for look, _ in sweeps], [raw for _, raw in sweeps], warnings


def rings(bearings, offsets=(0, 0, 0)):
    """Return the points at these bearings of three rings, each with an offset of its own."""
    bearings = np.add.outer(bearings, offsets).ravel()
    return 5 * directions_of(bearings, np.resize([-0.1, 0.0, 0.1], len(bearings)))


@pytest.mark.parametrize(
    ("columns", "way", "offset", "view"),
    [(120, 1, 0, 7), (360, 1, 0, 7), (85, -1, 0, 7), (8, -1, 0.07, 7), (60, 1, 0, 4)],
    ids=["sixths", "halves", "no whole number", "packets", "empty behind"],
)
def test_the_parts_of_a_turn_are_one_sweep(monkeypatch, columns, way, offset, view):
    messages, first_turn = [], 0.1 * np.arange(720) / 720
    for start in range(0, 5 * 720, columns):
        turned = np.arange(start, start + columns) * 2 * np.pi / 720
        turned = turned[turned % (2 * np.pi) < view]
        delays = np.repeat(first_turn[: len(turned)], 3).astype("f4")
        points = rings(way * turned, (-offset, 0, offset))
        messages.append(cloud(points, S + start * S // 7200, time=delays))
    stamps, sweeps, warnings = taken(monkeypatch, messages)
    assert 5 <= len(sweeps) <= 9
    assert np.diff(stamps[-4:]) / S == pytest.approx(
        [0.1] * 3, abs=0.012 * bool(720 % columns) + 1e-6
    )
    for stamp, sweep in zip(stamps[-3:], sweeps[-3:], strict=True):
        assert len(sweep.points) == pytest.approx(3 * 720 * min(view / (2 * np.pi), 1), abs=3)
        x, y, _ = sweep.points.T
        turned = way * 2 * np.pi * (stamp / S + sweep.times) / 0.1
        assert np.abs(wrapped(np.arctan2(y, x) - turned)).max() < offset + 1e-3
    assert ["partial" in text for text in warnings] == [True]


@pytest.mark.parametrize(
    "bearings",
    [
        lambda k, rng: rng.uniform(-0.3, 0.3, 30),
        lambda k, rng: rng.uniform(-np.pi, np.pi, 30),
        lambda k, rng: np.linspace(0, 0.05, 30) + 0.1 * k,
        lambda k, rng: rng.uniform(-np.pi, np.pi, 1),
    ],
    ids=["a narrow view", "all round and never the same", "one fast target", "rain"],
)
def test_other_clouds_are_not_joined(monkeypatch, bearings):
    rng, sent = np.random.default_rng(0), [S + k * S // 60 for k in range(40)]
    messages = [cloud(rings(bearings(k, rng)), stamp) for k, stamp in enumerate(sent)]
    stamps, _, warnings = taken(monkeypatch, messages)
    assert stamps == sent and not warnings


SIXTH = np.linspace(0, np.pi / 3, 20, endpoint=False)


def test_a_view_that_jumps_once_is_joined_once_and_loses_nothing(monkeypatch):
    messages = [cloud(rings(SIXTH + 2 * (k > 2)), S + k * S // 20) for k in range(12)]
    stamps, sweeps, _ = taken(monkeypatch, messages)
    assert stamps == [S + k * S // 20 for k in (0, 1, 2, 8, 9, 10, 11)]
    assert sum(len(sweep.points) for sweep in sweeps) >= 12 * 60


@pytest.mark.parametrize(("count", "turns"), [(20, {6, 12, 18}), (4, set()), (1, {0})])
def test_a_sample_of_parts_has_the_stamps_of_its_turns(count, turns):
    messages = [cloud(rings(SIXTH + k * np.pi / 3), S + k * S // 60) for k in range(count)]
    assert stamps_of_turns(messages, {S}) == {S + k * S // 60 for k in turns}


def test_joining_begins_anew_after_a_pause(monkeypatch):
    parts = [*range(10), *range(40, 53)]
    messages = [cloud(rings(SIXTH + k * np.pi / 3), S + k * S // 60) for k in parts]
    stamps, sweeps, _ = taken(monkeypatch, messages)
    assert stamps == [S + k * S // 60 for k in (0, 6, 40, 46, 52)]
    assert -0.11 < sweeps[3].times.min() < -0.09


BODY = np.array([(4 + y / 9, y, z) for y in np.linspace(-2, 2, 6) for z in np.linspace(-1, 1, 6)])
IMAGE = BODY[:, [1, 2, 0]] * (-1, -1, 1)
AXES = {
    "x forward in an optical frame": ("camera_optical", True, BODY, IMAGE),
    "z forward in the body's frame": ("camera_link", False, IMAGE, BODY),
    "an optical frame": ("camera_optical", True, IMAGE, IMAGE),
    "the body's frame": ("camera_link", False, BODY, BODY),
    "optical but for its name": ("camera", True, IMAGE, IMAGE),
    "optical only by its name": ("camera_optical", False, BODY, BODY),
    "all above the ground": ("base_link", False, BODY - (5, 0, -1.1), BODY - (5, 0, -1.1)),
}


@pytest.mark.parametrize(("frame", "is_optical", "sent", "expected"), AXES.values(), ids=AXES)
def test_a_cameras_points_are_turned_if_it_cannot_have_seen_them(
    monkeypatch, frame, is_optical, sent, expected
):
    corner = (BODY[:, 1:] > 0).all(axis=1)  # A cloud of only these could not tell.
    messages = [cloud(sent, S, frame), cloud(sent[corner], 2 * S, frame)]
    mount = mounted("map", frame, (0, 0, 1), pitch=0.3, optical=is_optical)
    _, (first, second), warnings = taken(monkeypatch, messages, mount)
    np.testing.assert_allclose(first.points, expected, atol=1e-6)
    np.testing.assert_allclose(second.points, expected[corner], atol=1e-6)
    is_turned = not np.array_equal(sent, expected)
    assert ["optical frame" in text for text in warnings] == [True] * is_turned
