"""Every released key and launch argument does something: two values give two results.

What each should do is tested beside its code. These tests fail if one is accepted and ignored.
"""

import itertools

import numpy as np
import pytest
import yaml
from faulty_network import FaultyNetwork
from released import RELEASES

from plmb_tracker import Scan, Tracker
from plmb_tracker.cli.main import main
from plmb_tracker.ros.launching import launch_plan
from plmb_tracker.settings import Settings

LATEST = RELEASES[-1]
STEP = 10**8  # ns
PLACES = {"a": (0, -4), "b": (9, 9), "c": (-6, 3), "d": (12, -2), "e": (3, 12)}
TWO_SENSORS = {"mode": "sequential", "sensor_names": ["a", "b"]}
CENTRE = {"mode": "centralized"}
RING = {"mode": "consensus", "sensor_names": list(PLACES), "network.iterations": 1}
LINKS = RING | {"network.topology": "links"}
SECTOR = {"sensor.view": "sector"}
FADING = {"sensor.view": "gaussian"}
BIRTH_PLACE = {"birth.places": [0, 0]}
AREA = {"area": [-20, 20, -20, 20]}
# For each key, two values and what else must be set for them to matter.
FOR_THE_LIBRARY = {
    "mode": ("sequential", "centralized", {}),
    "period": (0.1, 0.2, {}),
    "latency": (0.0, 0.5, {}),
    "dimensions": (2, 3, {}),
    "area": ([-20, 20, -20, 20], [-20, 2, -20, 20], {}),
    "sensor_names": (["a", "b"], ["b", "a"], {}),
    "learned": ([], ["sensor.noise"], {"sensor.noise": 0.1}),
    "sensor.pose": ([0, 0, 0], [0, 0, 3.0], SECTOR | {"sensor.view_angle": 2.0}),
    "sensor.noise": (0.1, 0.3, {}),
    "sensor.range_noise": (0.0, 0.3, {}),
    "sensor.bearing_noise": (0.0, 0.05, {}),
    "sensor.doppler_noise": (0.1, 2.0, {}),
    "sensor.doppler_sign": (1, -1, {}),
    "sensor.doppler_compensated": (False, True, {}),
    "sensor.clock_offset": (0.0, 0.05, {}),
    "sensor.view": ("unlimited", "gaussian", {}),
    "sensor.view_sigma": (5.0, 50.0, FADING),
    "sensor.view_angle": (0.5, 6.0, SECTOR),
    "sensor.view_range": ([0, 30], [0, 3], SECTOR),
    "sensor.detection": ([0.3, 0.5], [0.9, 0.95], {}),
    "sensor.clutter": (0.1, 20, {}),
    "sensor.learn": (True, False, {}),
    "sensor.learn_bias": (False, True, {}),
    "motion.acceleration": (0.1, 5.0, {}),
    "motion.wander": (0.0, 1.0, {}),
    "motion.switch": (0.001, 0.3, {}),
    "motion.death": (1e-6, 0.01, {}),
    "birth.rate": (0.01, 5.0, {}),
    "birth.initial": (0.0, 10.0, {}),
    "birth.memory": (1.0, 30.0, AREA),
    "birth.speed": (0.5, 5.0, {}),
    "birth.places": ([], [0, 0], {}),
    "birth.place_sigma": (0.2, 2.0, BIRTH_PLACE),
    "birth.place_presence": (0.001, 0.5, BIRTH_PLACE),
    "filter.confirm": (0.5, 1e-9, {}),
    "filter.prune": (1e-9, 0.5, {}),
    "filter.prune_component": (1e-9, 0.9, {}),
    "filter.merge": (0.0, 1.0, {}),
    "filter.duplicate": (1e-6, 1.0, CENTRE),
    "filter.max_components": (1, 12, {}),
    "filter.max_spread": (0.01, 100.0, {}),
    "filter.show": (0.05, 10.0, {}),
    "filter.keep": (0.0, 10.0, {"motion.death": 0.5}),
    "filter.association": ("whole", "share", CENTRE),
    "filter.innovation_volume": (True, False, {}),
    "filter.detection_follows_view": (True, False, FADING),
    "network.match": (1e-9, 1.0, CENTRE),
    "network.topology": ("line", "full", RING),
    "network.links": (["a b", "b c", "c d", "d e"], ["a b", "a c", "a d", "a e"], LINKS),
    "network.iterations": (1, 3, RING),
    "network.relay": (True, False, RING),
    "network.partial": (0.0, 1.0, RING),
}

POSES = {"sensor.topic": "/poses", "frame": "odom"}
CART = {"sensor.topic": "/frameless", "frame": "start", "sensor.frame": "cart"}
CAMERA = {"sensor.topic": "/boxes", "frame": "odom", "sensor.camera_info": "/narrow/camera_info"}
LASER = {"sensor.topic": "/scan", "frame": "laser"}
FOR_A_BAG = {
    "frame": ("odom", "front", POSES),
    "tf_timeout": (0.1, 30.0, POSES | {"sensor.tf_topic": "/late/tf", "frame": "world"}),
    "sensor.topic": ("/poses", "/frameless", POSES | {"sensor.frame": "rear"}),
    "sensor.type": ("point_cloud2", "raw_cloud", POSES | {"sensor.topic": "/cloud"}),
    "sensor.frame": ("front", "rear", POSES | {"sensor.topic": "/frameless"}),
    "sensor.only_frame": ("front", "rear", POSES),
    "sensor.tf_topic": ("/r1/tf", "/r2/tf", POSES | {"frame": "world"}),
    "sensor.odom_topic": ("/r1/odom", "/r2/odom", CART),
    "sensor.camera_info": ("/narrow/camera_info", "/wide/camera_info", CAMERA),
    "sensor.fields": ([], ["list=poses", "position=position.y position.x"], POSES),
    "sensor.classes": ([], ["bicycle"], CAMERA),
    "sensor.image_boxes": ("ground", "bearings", CAMERA),
    "sensor.image_rectified": (False, True, CAMERA),
    "sensor.ground_z": (0.0, -1.0, CAMERA),
    "detector.size": ([0.08, 20.0], [5.0, 20.0], LASER),
    "detector.hold": (0.0, 300.0, LASER),
    "detector.keep_fixed": (False, True, LASER),
}

FOR_A_LOSSY_NETWORK = {"network.timeout": (0.02, 0.25, {}), "network.resends": (0, 5, {})}

# Only nodes use these. `test_released_nodes.py` shows what the first two rows do. The last takes a
# team: see test/network/test_membership.py and test/outputs/test_own_robots.py.
FOR_THE_NODES = {
    *("sensor.reliability", "network.reliability", "output.each_scan"),
    *("output.horizon", "output.size", "output.spacing", "output.height"),
    *("network.open", "network.join", "sensor.robot_radius"),
    *("output.follow", "output.follow_gap", "output.ahead"),  # See test/outputs/test_following.py.
}


def test_every_released_key_is_in_one_of_these_tables():
    released = {key for release in RELEASES for key in release.surface["parameters"]}
    listed = [*FOR_THE_LIBRARY, *FOR_A_BAG, *FOR_A_LOSSY_NETWORK, *FOR_THE_NODES]
    assert sorted(listed) == sorted(released)


def cases(table):
    """Return a table's rows. A sensor's key is set for `a` alone, which asks more of the code.

    What else is set holds for every sensor, so that spelling is tried too.
    """
    own = {key.replace("sensor.", "sensors.a.", 1): case for key, case in table.items()}
    return [pytest.param(key, *case, id=key) for key, case in own.items()]


def scene(sensors, has_poses):
    """Yield moving sensors' scans of three targets: two that cross, and one that hides a while.

    The scans have clutter and range rates. Those of `a` read too far, and one comes late.
    """
    rng, late = np.random.default_rng(0), []
    velocities = np.array([[1.0, 0.3, 0], [1.0, -0.3, 0], [0, 0.5, 0]])
    own_velocity = np.array([0.5, 0, 0])
    for step, name in itertools.product(range(1, 61), sensors):
        targets = np.array([[0, 0, 1], [0, 0.9, 1], [6, 5, 1]]) + velocities * step / 10
        place = np.array([*PLACES[name], 0]) + own_velocity * step / 10
        seen = 2 if 8 < step < 16 else 3
        points = np.vstack([targets[:seen], rng.uniform(-15, 15, (1, 3))])
        offsets = (points - place) * (1.02 if name == "a" else 1) + rng.normal(0, 0.1, points.shape)
        speeds = np.vstack([velocities[:seen], [0, 0, 0]]) - own_velocity
        rates = (speeds * offsets).sum(axis=1) / np.linalg.norm(offsets, axis=1)
        pose = (place, 0.0) if has_poses else ()
        scan = Scan(name, step * STEP, place + offsets, *pose, range_rates=rates)
        if (step, name) == (4, "a"):
            late.append(scan)
        else:
            yield scan
        if step == 7 and late:
            yield late.pop()


def rounds(values):
    """Yield all that the library reports of the scene, a round at a time."""
    has_poses = not any(key.endswith(".pose") for key in values)
    for tracks in Tracker(values).run(scene(sorted(values["sensor_names"]), has_poses)):
        numbers = (tracks.positions, tracks.velocities, tracks.covariances, tracks.absence)
        yield tracks.stamp, tracks.labels, [array.tolist() for array in numbers]


def differ(one, other, most_rounds=None):
    """Compare two runs. They stop at the first difference, which keeps these tests quick."""
    pairs = itertools.zip_longest(rounds(one), rounds(other))
    return any(a != b for a, b in itertools.islice(pairs, most_rounds))


@pytest.mark.parametrize("mode", ["sequential", "centralized", "consensus"])
def test_the_same_values_give_the_same_tracks(mode):
    """Otherwise two runs would always differ, and the next test could not fail."""
    assert not differ(TWO_SENSORS | {"mode": mode}, TWO_SENSORS | {"mode": mode}, most_rounds=10)


@pytest.mark.parametrize(("key", "one", "other", "rest"), cases(FOR_THE_LIBRARY))
def test_a_key_changes_the_librarys_tracks(key, one, other, rest):
    assert differ(TWO_SENSORS | rest | {key: one}, TWO_SENSORS | rest | {key: other})


@pytest.mark.parametrize(("key", "one", "other", "rest"), cases(FOR_A_LOSSY_NETWORK))
def test_a_key_changes_what_a_lossy_network_sends(key, one, other, rest):
    def bytes_sent(value):
        settings = Settings.from_dict(TWO_SENSORS | CENTRE | rest | {key: value})
        network = FaultyNetwork(settings, loss=0.3, delay=0.05)
        for stamp in range(STEP, 6 * STEP, STEP):
            network.step(stamp, [Scan(name, stamp, np.zeros((1, 2))) for name in ("a", "b")])
        return network.bytes_sent

    assert bytes_sent(one) == bytes_sent(one) != bytes_sent(other)


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    from ambiguous_bag import write_ambiguous_bag  # It skips the test where there is no rosbags.

    return write_ambiguous_bag(tmp_path_factory.mktemp("effects") / "robot.mcap")


def tracks_of_bag(bag, values, folder):
    config, out = folder / "config.yaml", folder / "tracks.csv"
    config.write_text(yaml.safe_dump({"mode": "sequential", "sensor_names": ["a"]} | values))
    assert main(["track", str(bag), "--config", str(config), "--out", str(out)]) == 0
    return out.read_text(encoding="utf-8")


@pytest.mark.parametrize("values", [POSES, CAMERA, LASER], ids=["poses", "camera", "laser"])
def test_the_same_values_give_the_same_tracks_of_a_bag(values, bag, tmp_path):
    assert tracks_of_bag(bag, values, tmp_path) == tracks_of_bag(bag, values, tmp_path)


@pytest.mark.parametrize(("key", "one", "other", "rest"), cases(FOR_A_BAG))
def test_a_key_changes_the_tracks_of_a_bag(key, one, other, rest, bag, tmp_path):
    first, second = (tracks_of_bag(bag, rest | {key: value}, tmp_path) for value in (one, other))
    assert first != second


# For each launch argument, two values. A bag's player needs rosbag2: see test/ros/.
FOR_A_LAUNCH_FILE = {
    "bag": (LATEST.folder / "detections.csv", LATEST.folder / "simulated" / "detections.csv"),
    "clock_rate": (10, 20),
    "config": ("case_b", "case_b_paper"),
    "loop": ("true", "false"),
    "managed": ("true", "false"),
    "mode": ("centralized", "consensus"),
    "namespace": ("r1", "r2"),
    "rate": (0.25, 0.5),
    "robot": ("", "centre"),
    "rviz": ("true", "false"),
    "seed": (1, 2),
    "topics": ("/scan", "/points"),
    "use_sim_time": ("true", "false"),
}


@pytest.mark.parametrize(
    ("file", "argument"),
    [
        (file, argument)
        for file, arguments in LATEST.surface["launch_files"].items()
        for argument in arguments
        if argument != "player"
    ],
)
def test_a_launch_argument_changes_what_is_started(file, argument):
    needed = {
        "bag": FOR_A_LAUNCH_FILE["bag"][1],
        "config": "" if argument == "topics" else "case_b",
    }
    first, second, again = (
        launch_plan(file, {key: str(given) for key, given in (needed | {argument: value}).items()})
        for value in (*FOR_A_LAUNCH_FILE[argument], FOR_A_LAUNCH_FILE[argument][0])
    )
    assert first == again
    assert first != second
