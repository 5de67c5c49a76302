# The rigs of recordings.py. `folders` matches the names of a rig's recordings, `period` is in s and
# `cutoff` in m. `kalman` holds the fields of recordings_kalman.Tuning, searched against the truth of
# these same recordings. `annotated` is the sector in front of the sensor that has truth, in rad and m.
People, four cameras:
  folders: cmc*
  period: 0.25
  cutoff: 1.0
  config: people_cameras
  kalman: {noise: 0.65, acceleration: 0.93, speed: 1.0, hits: 6, show: 0, keep: 1, score: 0.8}
Robot team:
  folders: mrclam*
  period: 0.5
  cutoff: 1.0
  config: robot_team
  kalman: {noise: 0.27, acceleration: 0.0039, speed: 0.011, hits: 1, show: 220, keep: 400}
Street, lidar boxes:
  folders: street*
  period: 0.1
  cutoff: 2.0
  config: street
  annotated: {half_angle: 0.7, reach: 70.0}
  kalman: {noise: 0.16, acceleration: 1.5, speed: 10.0, hits: 2, show: 4, keep: 9, score: 3.0}
Ferry, lidar and radar:
  folders: autoferry*
  period: 0.5
  cutoff: 20.0
  config: harbour
  kalman: {noise: 3.9, acceleration: 0.28, speed: 1.7, hits: 6, show: 2, keep: 18}
Legs, planar laser:
  folders: legs*
  period: 0.1
  cutoff: 0.75
  config: people_laser
  kalman: {noise: 0.08, acceleration: 0.12, speed: 1.8, hits: 3, show: 16, keep: 10, score: 0.4}
People, radar and Bluetooth:
  folders: utfpr*
  period: 1.0
  cutoff: 2.0
  kalman: {noise: 0.72, acceleration: 0.1, speed: 0.3, hits: 3, show: 3, keep: 10}
WILDTRACK, one camera:
  folders: wildtrack*
  period: 0.5
  cutoff: 1.0
  kalman: {noise: 0.15, acceleration: 0.16, speed: 0.56, hits: 1, show: 1, keep: 3, score: 0.4}
Two cars, lidar boxes:
  folders: v2v*
  period: 0.1
  cutoff: 2.0
  kalman: {noise: 0.5, acceleration: 3.0, speed: 10.0, hits: 3, show: 1, keep: 3, score: 0.41}
nuScenes, lidar boxes:
  folders: nusc*
  period: 0.5
  cutoff: 2.0
  kalman: {noise: 0.28, acceleration: 0.52, speed: 10.0, hits: 1, show: 0, keep: 1, score: 0.66}
Crowd, one camera:
  folders: crowd*
  period: 0.04
  cutoff: 1.0
  kalman: {noise: 0.17, acceleration: 0.31, speed: 0.61, hits: 1, show: 4, keep: 6, score: 0.82}
Drone, radar:
  folders: drone*
  period: 1.3
  cutoff: 50.0
  kalman: {noise: 10.0, acceleration: 3.0, speed: 20.0, hits: 1, show: 2, keep: 10, score: 0.5}
Standing tubes, moving laser:
  folders: woods*
  period: 0.1
  cutoff: 0.5
  annotated: {half_angle: 1.9, reach: 4.0}
  kalman: {noise: 0.32, acceleration: 0.029, speed: 0.031, hits: 1, show: 57, keep: 18}
