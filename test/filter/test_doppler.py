"""Range rates and velocities, in the update and in a newborn."""

from dataclasses import replace

import numpy as np
import pytest

from plmb_tracker import Scan, Tracker

STAMPS = range(10**8, 61 * 10**8, 10**8)
NOISE, RATE_NOISE, ACCELERATION = 0.5, 0.1, 0.5
VELOCITY = np.array([3.0, -8.0])


def target(stamp):
    return np.array([5.0, 80.0]) + VELOCITY * stamp / 1e9


def radar_scans(seed, factor=1.0, own=(0.0, 0.0), stamps=STAMPS):
    rng, scans = np.random.default_rng(seed), []
    for stamp in stamps:
        place = np.array(own) * stamp / 1e9
        ray = target(stamp) - place
        rate = (VELOCITY - own) @ ray / np.linalg.norm(ray) + rng.normal(0, RATE_NOISE, 1)
        seen = target(stamp) + rng.normal(0, NOISE, (1, 2))
        scans.append(Scan("radar", stamp, seen, place, 0.0, range_rates=factor * rate))
    return scans


def tracked(scans, **changes):
    return list(Tracker({"period": 0.1, "sensor_names": ["radar"]} | changes).run(scans))


def radial_errors(rounds):
    return np.array(
        [
            (tracks.velocities[0] - VELOCITY) @ tracks.positions[0] / np.hypot(*tracks.positions[0])
            for tracks in rounds
            if len(tracks)
        ]
    )


KNOWN_MODEL = {
    "sensor.noise": NOISE,
    "sensor.doppler_noise": RATE_NOISE,
    "sensor.doppler_sign": 1,
    "motion.acceleration": ACCELERATION,
    "birth.speed": 10.0,
}


def extended_kalman(scans):
    step, eye = np.kron([[1.0, 0.1], [0.0, 1.0]], np.eye(2)), np.eye(4)
    process = np.kron(
        ACCELERATION**2 * np.array([[1e-3 / 3, 1e-2 / 2], [1e-2 / 2, 0.1]]), np.eye(2)
    )
    noise = np.diag([NOISE, NOISE, RATE_NOISE]) ** 2
    mean, cov = np.append(scans[0].positions, VELOCITY), 100.0 * eye
    for number, scan in enumerate(scans):
        if number:
            mean, cov = step @ mean, step @ cov @ step.T + process
        distance = np.hypot(*mean[:2])
        along = mean[:2] / distance
        rate = along @ mean[2:]
        jacobian = np.vstack((eye[:2], np.append((mean[2:] - rate * along) / distance, along)))
        gain = cov @ jacobian.T @ np.linalg.inv(jacobian @ cov @ jacobian.T + noise)
        mean = mean + gain @ np.append(scan.positions - mean[:2], scan.range_rates - rate)
        cov = (eye - gain @ jacobian) @ cov
    return mean, cov


@pytest.mark.parametrize("mode", ["sequential", "centralized"])
def test_one_target_agrees_with_an_extended_kalman_filter(mode):
    scans = radar_scans(0)
    tracks = tracked(scans, mode=mode, **KNOWN_MODEL)[-1]
    mean, cov = extended_kalman(scans)
    apart = np.append(tracks.positions, tracks.velocities) - mean
    assert apart @ np.linalg.solve(cov, apart) < 0.2**2
    assert tracks.covariances[0].diagonal() == pytest.approx(cov.diagonal(), rel=0.05)


@pytest.mark.parametrize("own", [(0.0, 0.0), (0.0, 3.0)], ids=["fixed", "driving"])
def test_the_first_report_has_the_speed_along_the_ray(own):
    rounds = tracked(radar_scans(1, own=own, stamps=STAMPS[:10]), **KNOWN_MODEL)
    assert abs(radial_errors(rounds)[0]) < 3 * RATE_NOISE


@pytest.mark.parametrize(("factor", "most"), [(1.0, 0.15), (-1.0, 0.15), (3.6, 1.0)])
def test_a_wrong_sign_or_unit_costs_no_track(factor, most):
    rounds = tracked(radar_scans(2, factor))
    assert {tuple(tracks.labels) for tracks in rounds[15:]} == {(rounds[-1].labels[0],)}
    assert np.abs(radial_errors(rounds[40:])).mean() < most


def test_the_velocity_of_a_radars_own_tracks_is_used():
    rng = np.random.default_rng(3)
    scans = [
        Scan(
            "radar",
            stamp,
            target(stamp) + rng.normal(0, NOISE, (1, 2)),
            velocities=VELOCITY + rng.normal(0, RATE_NOISE, (1, 2)),
            sensor_velocity=np.zeros(2),
        )
        for stamp in STAMPS[:10]
    ]
    first = next(tracks for tracks in tracked(scans, **KNOWN_MODEL) if len(tracks))
    assert first.velocities[0] == pytest.approx(VELOCITY, abs=3 * RATE_NOISE)


def test_a_mover_is_found_sooner_where_the_false_returns_stand_still():
    def absence(false_speed):
        rng, scans = np.random.default_rng(0), []
        for scan in radar_scans(0):
            shown = slice(int(scan.stamp > 55 * 10**8))
            points = np.vstack((rng.uniform(-100, 100, (20, 2)), scan.positions[shown]))
            rates = np.append(rng.normal(0, false_speed, 20), scan.range_rates[shown])
            scans.append(replace(scan, positions=points, range_rates=rates))
        return tracked(scans[:58], **KNOWN_MODEL, **{"filter.confirm": 1.0})[-1].absence.min()

    assert absence(RATE_NOISE) < absence(10.0) / 10
