"""The model in full 4 × 4 matrices, over x, y, vx, vy, for the baselines to be held to."""

import itertools

import numpy as np

from plmb_tracker.study.baselines.kalman import Gaussians

H = np.eye(2, 4)


def random_states(rng, count, reach=12.0):
    pp, vv = rng.uniform(10, 60, count), rng.uniform(1, 9, count)
    pv = rng.uniform(-0.8, 0.8, count) * np.sqrt(pp * vv)
    mean = np.array([rng.normal(0, s, (count, 2)) for s in (reach, 1.0)]).transpose(2, 0, 1)
    return Gaussians(mean, np.array([[pp, pv], [pv, vv]]))


def full(states, row):
    return states.mean[:, :, row].T.ravel(), np.kron(states.cov[:, :, row], np.eye(2))


def predict(mean, cov, scene):
    step = scene.period
    move = np.eye(4) + step * np.eye(4, k=2)
    push = np.kron([[step / 2], [1]], np.eye(2))
    return move @ mean, move @ cov @ move.T + scene.acceleration**2 * step * push @ push.T


def correct(mean, cov, point, scene):
    """Return the posterior, the peak-one Gaussian N̄ at the detection, and its volume."""
    spread = H @ cov @ H.T + scene.noise**2 * np.eye(2)
    gain, miss = cov @ H.T @ np.linalg.inv(spread), point - H @ mean
    peak = np.exp(-miss @ np.linalg.solve(spread, miss) / 2)
    volume = np.sqrt(np.linalg.det(2 * np.pi * spread))
    return mean + gain @ miss, cov - gain @ H @ cov, peak, volume


def view(point, scan, scene):
    return np.exp(-np.sum((point[:2] - scan.sensor_position) ** 2) / (2 * scene.view_sigma**2))


def clutter(point, scan, scene):
    return scene.clutter * view(point, scan, scene) / (2 * np.pi * scene.view_sigma**2)


def associations(tracks, detections):
    """Yield every way to give each track its own detection, or None."""
    for choice in itertools.product([None, *range(detections)], repeat=tracks):
        taken = [index for index in choice if index is not None]
        if len(set(taken)) == len(taken):
            yield choice
