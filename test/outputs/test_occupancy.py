"""The grid for Nav2, against the distance of each cell from a track's way."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from samples import build, wired

from plmb_tracker.core.tracks import SensorUse, Tracks
from plmb_tracker.models.scan import Scan
from plmb_tracker.network.runner import track
from plmb_tracker.outputs.boxes import Boxes
from plmb_tracker.outputs.occupancy import FREE, OCCUPIED, UNKNOWN, Grids
from plmb_tracker.settings import Settings
from plmb_tracker.settings.groups import OutputSettings

OPTIONS, SENSOR = OutputSettings(), np.zeros((1, 2))


def tracks_at(positions, velocities, fresh=True):
    count = len(positions)
    zeros = np.zeros(count)
    return Tracks(
        *(0, np.arange(count), np.reshape(positions, (-1, 2)), np.reshape(velocities, (-1, 2))),
        *(np.zeros((count, 4, 4)), zeros, zeros, zeros, zeros),
        *(np.full(count, "", object), np.zeros((count, 3))),
        (SensorUse("laser", fresh, fresh, 0),),
    )


def grid_of(tracks, grids=None, yaw=0.0, **output):
    boxes = Boxes(**vars(tracks) | {"yaws": np.full(len(tracks), yaw)})
    settings = Settings.from_dict({"output": output})
    message = wired((grids or Grids()).message(build, boxes, SENSOR, settings))
    info, corner = message.info, message.info.origin.position
    cells, origin = message.data.reshape(info.height, info.width), np.array([corner.x, corner.y])
    return SimpleNamespace(origin=origin, resolution=info.resolution, cells=cells)


def centres(grid):
    return grid.origin + (np.stack(np.indices(grid.cells.shape)[::-1], -1) + 0.5) * grid.resolution


@pytest.mark.parametrize("yaw", [0.0, 0.5, np.pi / 4])
@pytest.mark.parametrize("velocity", [(0.0, 0.0), (1.2, -0.4), (-0.3, 2.0)])
def test_the_way_of_a_track_is_occupied_with_no_hole_and_nothing_else(yaw, velocity):
    place, velocity = np.array([-7.3, 4.1]), np.array(velocity)
    grid = grid_of(tracks_at([place], [velocity]), yaw=yaw)
    offsets = centres(grid) - place
    along = np.clip(offsets @ velocity / max(velocity @ velocity, 1e-9), 0, OPTIONS.horizon)
    distance = np.linalg.norm(offsets - along[..., None] * velocity, axis=-1)
    radius = OPTIONS.size / 2 * (1 - along / OPTIONS.horizon / 2)
    assert (grid.cells[distance < radius - grid.resolution] == OCCUPIED).all()
    assert (grid.cells[distance > radius + grid.resolution] == FREE).all()


@pytest.mark.parametrize(("category", "area"), [("", 0.25), ("person", 0.25), ("cone", 0.03)])
def test_a_person_of_whom_only_the_shins_show_is_as_wide_as_any(category, area):
    shins = {"sizes": np.array([[0.3, 0.1, 0.0]]), "categories": np.array([category], object)}
    grid = grid_of(replace(tracks_at([[1.0, 1.0]], [[0.0, 0.0]]), **shins), spacing=0.005)
    assert (grid.cells == OCCUPIED).sum() * grid.resolution**2 == pytest.approx(area, rel=0.15)


def test_two_walkers_leave_nothing_behind_them_in_50_seconds():
    radius, rate = np.array([3.0, 5.0]), np.array([0.25, -0.2])

    def places(stamp):
        return radius * np.exp(1j * rate * stamp / 1e9)

    rng, grids = np.random.default_rng(0), Grids()
    scans = [
        Scan("sensor_1", stamp, rng.normal(places(stamp).view(float).reshape(2, 2), 0.03))
        for stamp in range(10**8, 501 * 10**8, 10**8)
    ]
    for tracks in track(scans, Settings.from_dict({"mode": "sequential"})):
        grid, walkers = grid_of(tracks, grids), places(tracks.stamp)
        rows, columns = (grid.cells == OCCUPIED).nonzero()
        cells = complex(*grid.origin) + (columns + 1j * rows + 0.5 + 0.5j) * grid.resolution
        offsets, velocities = cells[:, None] - walkers, 1j * rate * walkers
        gaps = abs(offsets - np.clip((offsets / velocities).real, 0, OPTIONS.horizon) * velocities)
        if tracks.stamp > 3 * 10**9:  # By then the noise has been learned.
            assert gaps.min(axis=1).max() < 0.5 and abs(offsets).min(axis=0).max() < 0.1


def test_a_track_that_has_ended_leaves_free_cells_where_it_was():
    grids = Grids()
    before = grid_of(tracks_at([[20.0, 3.0]], [[0.0, 0.0]]), grids)
    after = grid_of(tracks_at([], []), grids)
    assert before.cells.shape == after.cells.shape and (before.origin == after.origin).all()
    assert (before.cells == OCCUPIED).any() and (after.cells == FREE).all()


def test_with_no_fresh_sensor_all_is_unknown():
    assert (grid_of(tracks_at([[1.0, 1.0]], [[0.0, 0.0]], fresh=False)).cells == UNKNOWN).all()


@pytest.mark.parametrize("far", [[900.0, -900.0], [5e6, 0.0]])
def test_a_wide_scene_gets_coarser_cells_and_loses_no_track(far):
    grid = grid_of(tracks_at([[1.0, 1.0], far], np.zeros((2, 2))), size=2)
    occupied = centres(grid)[grid.cells == OCCUPIED]
    assert grid.cells.size <= 10**6 and max(grid.cells.shape) < 2**15
    for place in ([1.0, 1.0], far):
        assert np.abs(occupied - place).max(axis=1).min() <= grid.resolution


def test_the_shipped_nav2_parameters_can_see_and_clear_the_footprints():
    shipped = yaml.safe_load((Path(__file__).parents[2] / "nav2" / "nav2_params.yaml").read_text())
    layer = shipped["global_costmap"]["global_costmap"]["ros__parameters"]["obstacle_layer"]
    monitor = shipped["collision_monitor"]["ros__parameters"]["tracks"]
    assert layer["tracks"]["obstacle_max_range"] < layer["scan"]["raytrace_max_range"]
    assert OPTIONS.height < layer["tracks"]["max_obstacle_height"]
    assert monitor["min_height"] < OPTIONS.height < monitor["max_height"]
