"""The parameters of each group: sensor, detector, motion, birth, filter, network and output."""

from __future__ import annotations

import re
from dataclasses import dataclass

from plmb_tracker.errors import InputError
from plmb_tracker.settings.parameters import interval, parameter

MAX_COMPONENTS = 32  # of one track

RELIABILITIES = ("best_effort", "reliable")
# By the value of `sensor.type`, from the type that says most about a detection to the least.
MESSAGE_TYPES = {
    "scan": "plmb_tracker/msg/Scan",
    "extended_scan": "plmb_tracker/msg/ExtendedScan",
    "full_scan": "plmb_tracker/msg/FullScan",
    "oriented_scan": "plmb_tracker/msg/OrientedScan",
    "detection3d_array": "vision_msgs/msg/Detection3DArray",
    "detected_objects": "autoware_perception_msgs/msg/DetectedObjects",
    "radar_tracks": "radar_msgs/msg/RadarTracks",
    "pose_array": "geometry_msgs/msg/PoseArray",
    "radar_scan": "radar_msgs/msg/RadarScan",
    "point_cloud2": "sensor_msgs/msg/PointCloud2",
    "point_cloud": "sensor_msgs/msg/PointCloud",
    "marker_array": "visualization_msgs/msg/MarkerArray",
    "detection2d_array": "vision_msgs/msg/Detection2DArray",
    "laser_scan": "sensor_msgs/msg/LaserScan",
    "raw_cloud": "sensor_msgs/msg/PointCloud2",
}
NEAREST = "nearest"


@dataclass(frozen=True)
class SensorSettings:
    """`sensor.KEY` holds for every sensor, and `sensors.NAME.KEY` for one."""

    topic: str = parameter("", "Topic of the detections or the raw scans. Empty: NAME/detections.")
    type: str = parameter(
        "auto",
        "Message type on that topic. auto: whatever is published. A PointCloud2 is point_cloud2 if"
        " its points are detections, and raw_cloud if they are surfaces.",
        choices=("auto", *MESSAGE_TYPES),
    )
    fields: tuple[str, ...] = parameter(
        (),
        "For a message type of your own: where it has each part of a detection, as in"
        " [list=objects, position=pose.position, class=label].",
        element=str,
    )
    classes: tuple[str, ...] = parameter(
        (), "Keep only detections of these classes, and those with none. Empty: all.", element=str
    )
    reliability: str = parameter(
        "auto",
        "QoS of the subscription to that topic. auto: reliable while all its publishers are.",
        choices=("auto", *RELIABILITIES),
    )
    frame: str = parameter(
        "",
        "The sensor's own frame: tf gives its pose. Detections with no frame are in it, and so are"
        " all image boxes. Empty: the frame of each message.",
    )
    only_frame: str = parameter(
        "", "Where sensors share a topic: use only the messages with this frame_id. Empty: all."
    )
    tf_topic: str = parameter(
        "/tf",
        "Topic of the tf tree that places this sensor. Its static transforms are on the same name"
        " with _static. Trees on different topics are kept apart, and /tf fills their gaps.",
    )
    odom_topic: str = parameter(
        "",
        "Topic of nav_msgs/Odometry, whose poses are added to this sensor's tf tree where that"
        " lacks them. Empty: none.",
    )
    pose: tuple[float, ...] = parameter(
        (),
        "Fixed pose in the world frame, used in place of tf: [x, y, yaw] or"
        " [x, y, z, roll, pitch, yaw], in m and rad.",
        element=float,
    )
    correct_pose: bool = parameter(
        True,
        "Correct its pose where the targets that other sensors see too show it to be wrong."
        " false: it was surveyed, and the others go by it.",
    )
    correction: tuple[float, ...] = parameter(
        (),
        "[x, y, yaw], in m and rad: the pose in the world frame of the frame that it takes for"
        " that, as of a robot's own map. It goes on being refined. Empty: they are the same.",
        element=float,
    )
    mount_correction: tuple[float, ...] = parameter(
        (),
        "[x, y, yaw], in m and rad: its true pose on its robot, seen from the one that tf gives."
        " Empty: tf is right.",
        element=float,
    )
    robot_radius: float = parameter(
        0.5,
        "On a robot: a track that stays within this distance of the sensor, and that a teammate"
        " began, is the robot itself, m. 0: none is.",
        0.0,
        1e3,
    )
    camera_info: str = parameter(
        "",
        "Image boxes: topic of their CameraInfo. Empty: the one with their frame, or else beside"
        " their topic.",
    )
    image_boxes: str = parameter(
        "auto",
        "Image boxes: use each as a direction, or as the position at which it stands on the ground."
        " auto: ground if this is the only sensor, and else only where no other gives a range.",
        choices=("auto", "bearings", "ground"),
    )
    image_rectified: bool = parameter(
        False, "Image boxes: they are from the rectified image, so P holds and not K and D."
    )
    ground_z: float = parameter(
        0.0, "Image boxes: z of the ground in the world frame, m.", -1e6, 1e6
    )
    noise: float = parameter(
        0.2, "Standard deviation of a detection's position on each axis, m.", 1e-6, 1e6
    )
    range_noise: float = parameter(
        0.0, "Further standard deviation along the line of sight, m.", 0.0, 1e6
    )
    bearing_noise: float = parameter(
        0.0,
        "Further standard deviation across the line of sight, rad. For a camera's rays, that of"
        " bearing and elevation; there 0 stands for 0.02.",
        0.0,
        1.0,
    )
    doppler_noise: float = parameter(
        0.5, "Standard deviation of a range rate, or of a velocity on each axis, m/s.", 1e-6, 1e6
    )
    doppler_sign: int = parameter(
        1,
        "1 if a range rate is positive away from the sensor, -1 if towards it."
        " 0: use neither range rates nor velocities.",
        -1,
        1,
    )
    doppler_compensated: bool = parameter(
        False, "The driver has taken the sensor's own motion out of its range rates and velocities."
    )
    clock_offset: float = parameter(
        0.0, "How long before its stamp a scan shows the targets, s.", -10.0, 10.0
    )
    view: str = parameter(
        "unlimited", "Shape of the field of view.", choices=("unlimited", "gaussian", "sector")
    )
    view_sigma: float = parameter(
        10.0, "gaussian view: detection and clutter fade with this deviation (σ_s), m.", 1e-3, 1e9
    )
    view_angle: float = parameter(
        6.2832, "sector view: whole opening angle about the sensor's x axis, rad.", 1e-3, 6.2832
    )
    view_range: tuple[float, float] = interval(
        (0.0, 30.0), "sector view: [nearest, farthest], m.", 0.0, 1e9
    )
    detection: tuple[float, float] = interval(
        (0.3, 1.0),
        "[low, high] bounds on the probability of detecting a target in full view.",
        0.0,
        1.0,
    )
    clutter: tuple[float, float] = interval(
        (0.1, 100.0),
        "[low, high] bounds on the mean number of false detections a scan.",
        1e-9,
        1e6,
    )
    learn: bool = parameter(
        True,
        "Learn from the scans while running. false: keep every value, the detection bounds and"
        " the geometric mean of the clutter bounds, and ignore scores, classes and sizes as"
        " evidence. If no sensor learns, neither does the rest of the filter.",
    )
    learn_bias: bool = parameter(
        False,
        "Learn and remove errors in range and yaw. Needs poses, and overlapping or moving sensors.",
    )


@dataclass(frozen=True)
class DetectorSettings:
    """How the built-in detector makes detections of laser scans and dense clouds."""

    size: tuple[float, float] = interval(
        (0.08, 20.0),
        "[least, greatest] length of a target in a laser scan or a dense cloud, m.",
        0.0,
        1e6,
    )
    hold: float = parameter(
        300.0, "How long a target may stand still before it counts as fixed, s.", 0.0, 1e9
    )
    keep_fixed: bool = parameter(
        False, "Also detect what has never moved, such as parked cars, and with them posts."
    )


@dataclass(frozen=True)
class MotionSettings:
    """How targets move and end."""

    acceleration: float = parameter(
        1.0, "Agility: deviation of the change in velocity over 1 s (σ_q), m/s.", 0.0, 1e6
    )
    wander: float = parameter(
        0.0, "Deviation of a further random walk in position over 1 s, m.", 0.0, 1e6
    )
    switch: float = parameter(
        0.0,
        "Possibility that a target stops, or sets off again, in a round."
        " 0: no model for standing still.",
        0.0,
        1.0,
    )
    death: float = parameter(0.0001, "Possibility that a target ends in a round (λ_d).", 1e-12, 1.0)


@dataclass(frozen=True)
class BirthSettings:
    """Where targets begin."""

    rate: tuple[float, float] = interval(
        (0.05, 0.5),
        "[low, high] bounds on new targets a second in the area, or in a sensor's view if no area"
        " is set. The rate starts at the upper one and is learned between them.",
        0.0,
        1e6,
    )
    initial: float = parameter(1.0, "Targets expected to be there at the start.", 0.0, 1e9)
    memory: float = parameter(
        30.0,
        "Rounds for which a target that no sensor has seen yet is still expected."
        " 1: only each round's own births, as in the paper.",
        1.0,
        1e6,
    )
    speed: float = parameter(1.0, "Deviation of a new target's velocity per axis, m/s.", 1e-6, 1e6)
    places: tuple[float, ...] = parameter(
        (), "Places where targets appear: [x1, y1, x2, y2, ...], with z in 3-D, m.", element=float
    )
    place_sigma: float = parameter(1.0, "Deviation of a birth about its place, m.", 1e-6, 1e6)
    place_presence: tuple[float, float] = interval(
        (0.001, 0.05),
        "[low, high] bounds on the possibility of a birth at a place in a round (γ_b),"
        " learned like the rate.",
        1e-12,
        1.0,
    )


@dataclass(frozen=True)
class FilterSettings:
    """The update, and what is kept and reported."""

    confirm: float = parameter(0.05, "Report a track once its absence τ is below this.", 1e-12, 1.0)
    prune: float = parameter(0.001, "Drop a track whose presence γ is below this.", 1e-30, 0.5)
    prune_component: float = parameter(
        0.001, "Drop a component whose weight in its track is below this.", 1e-30, 1.0
    )
    merge: float = parameter(
        0.5, "Merge a track's components within this Hellinger distance.", 0.0, 1.0
    )
    duplicate: float = parameter(
        0.4, "Two tracks whose similarity η_f reaches this are one target. 1: never.", 1e-6, 1.0
    )
    max_components: int = parameter(12, "Most components in a track.", 1, MAX_COMPONENTS)
    max_spread: float = parameter(
        0.0,
        "End a track whose position deviates by more than this, m."
        " 0: 20 times its detections' noise, and at least 5 rounds at birth.speed.",
        0.0,
        1e9,
    )
    show: float = parameter(
        0.0,
        "Longest time for which a track that no sensor detects is reported, s."
        " 0: for three scans, and longer if it hardly moves.",
        0.0,
        1e9,
    )
    keep: float = parameter(
        10.0,
        "Time for which a lost track lies dormant, and can take its label back, s.",
        0.0,
        1e9,
    )
    association: str = parameter(
        "whole",
        "Associate under the whole prior, or under the sensor's share of it as the paper's"
        " distributed sensors do.",
        choices=("whole", "share"),
    )
    innovation_volume: bool = parameter(
        True, "Give a wide track less credit for a hit than a sharp one. The paper does not."
    )
    detection_follows_view: bool = parameter(
        True, "Let the possibility of detection d_s fade with the view. The paper keeps it at 1."
    )


@dataclass(frozen=True)
class NetworkSettings:
    """Fusion, and the exchange between nodes."""

    match: float = parameter(
        1e-4, "Least similarity η_f at which two nodes' tracks may be one (T_n).", 1e-30, 1.0
    )
    topology: str = parameter(
        "ring",
        "Consensus neighbours, in the order of sensor_names.",
        choices=("ring", "line", "full", "links"),
    )
    links: tuple[str, ...] = parameter(
        (), 'Neighbours in the links topology: ["a b", "b c"].', element=str
    )
    iterations: int = parameter(3, "Consensus iterations a round.", 1, 200)
    relay: bool = parameter(
        True,
        "In a network too wide to average over, pass on shares and the best-informed tracks whole."
        " The paper only averages.",
    )
    partial: float = parameter(
        0.0,
        "Partial consensus: send neighbours only components whose possibility reaches this."
        " 0: all.",
        0.0,
        1.0,
    )
    timeout: float = parameter(0.25, "Longest wait for another node's message, s.", 1e-3, 3600.0)
    resends: int = parameter(5, "Times a message is repeated within one timeout.", 0, 100)
    reliability: str = parameter(
        "reliable", "QoS of the messages between nodes.", choices=RELIABILITIES
    )
    open: bool = parameter(False, "Let robots that are not in sensor_names join while running.")
    join: bool = parameter(
        False, "Join a running team that is open, as a guest with the sensors in sensor_names."
    )


@dataclass(frozen=True)
class OutputSettings:
    """When a node publishes, and what it gives Nav2."""

    each_scan: bool = parameter(
        False,
        "Publish the tracks after each scan, at its stamp, and not at the end of each round."
        " For a node in sequential mode; files and the library keep to rounds.",
    )
    horizon: float = parameter(
        1.0,
        "Footprints and grid: time over which a track is swept along its velocity, s.",
        0.0,
        60.0,
    )
    size: float = parameter(
        0.5, "Footprints and grid: least width of a person, or of unknown sizes, m.", 1e-3, 1e3
    )
    spacing: float = parameter(
        0.05, "Distance between the footprints' points, and side of the grid's cells, m.", 1e-3, 1e3
    )
    height: float = parameter(0.3, "Footprints: z of the points in the world frame, m.", -1e6, 1e6)
    follow: str = parameter(
        "", "The track to give on `followed`: its label, or nearest, the person ahead. Empty: none."
    )
    follow_gap: float = parameter(
        4.0, "Time for which the followed track is predicted after its last detection, s.", 0, 60
    )
    ahead: float = parameter(
        0.0, "For nearest: the robot's forward direction as the first sensor sees it, rad.", -7, 7
    )

    def __post_init__(self) -> None:
        if not re.fullmatch(rf"|{NEAREST}|r?\d+s\d+n\d+|\d+", self.follow):
            remedy = f"use a label such as r12s1n0, or {NEAREST}, or leave it empty"
            raise InputError(f"output.follow: {self.follow!r} names no track; {remedy}")
