"""What the messages of lasers, lidars and depth cameras say, before the detector."""

import numpy as np
import pytest
from samples import S, build, laser, wired

from plmb_tracker.inputs.decoding.decode import decode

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
