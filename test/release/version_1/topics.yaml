# The topics of version 1's nodes in each mode, with the sensors front and rear.
centralized:
  tracker_front:
    publishes:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      front/markers: visualization_msgs/msg/MarkerArray
      front/share: plmb_tracker/msg/Lmb
      front/tracks: plmb_tracker/msg/TrackArray
      front/tracks_3d: vision_msgs/msg/Detection3DArray
      markers: visualization_msgs/msg/MarkerArray
    subscribes:
      /clock: rosgraph_msgs/msg/Clock
      front/detections: plmb_tracker/msg/Scan
      fused: plmb_tracker/msg/Lmb
      /tf: tf2_msgs/msg/TFMessage
      /tf_static: tf2_msgs/msg/TFMessage
  tracker_rear:
    publishes:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      markers: visualization_msgs/msg/MarkerArray
      rear/markers: visualization_msgs/msg/MarkerArray
      rear/share: plmb_tracker/msg/Lmb
      rear/tracks: plmb_tracker/msg/TrackArray
      rear/tracks_3d: vision_msgs/msg/Detection3DArray
    subscribes:
      /clock: rosgraph_msgs/msg/Clock
      fused: plmb_tracker/msg/Lmb
      rear/detections: plmb_tracker/msg/Scan
      /tf: tf2_msgs/msg/TFMessage
      /tf_static: tf2_msgs/msg/TFMessage
  fusion:
    publishes:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      fused: plmb_tracker/msg/Lmb
      markers: visualization_msgs/msg/MarkerArray
      tracks: plmb_tracker/msg/TrackArray
      tracks_3d: vision_msgs/msg/Detection3DArray
    subscribes:
      /clock: rosgraph_msgs/msg/Clock
      front/share: plmb_tracker/msg/Lmb
      rear/share: plmb_tracker/msg/Lmb

consensus:
  tracker_front:
    publishes:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      front/markers: visualization_msgs/msg/MarkerArray
      front/share: plmb_tracker/msg/Lmb
      front/tracks: plmb_tracker/msg/TrackArray
      front/tracks_3d: vision_msgs/msg/Detection3DArray
      markers: visualization_msgs/msg/MarkerArray
      tracks: plmb_tracker/msg/TrackArray
      tracks_3d: vision_msgs/msg/Detection3DArray
    subscribes:
      /clock: rosgraph_msgs/msg/Clock
      front/detections: plmb_tracker/msg/Scan
      front/fused: plmb_tracker/msg/Lmb
      /tf: tf2_msgs/msg/TFMessage
      /tf_static: tf2_msgs/msg/TFMessage
  tracker_rear:
    publishes:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      markers: visualization_msgs/msg/MarkerArray
      rear/markers: visualization_msgs/msg/MarkerArray
      rear/share: plmb_tracker/msg/Lmb
      rear/tracks: plmb_tracker/msg/TrackArray
      rear/tracks_3d: vision_msgs/msg/Detection3DArray
    subscribes:
      /clock: rosgraph_msgs/msg/Clock
      rear/detections: plmb_tracker/msg/Scan
      rear/fused: plmb_tracker/msg/Lmb
      /tf: tf2_msgs/msg/TFMessage
      /tf_static: tf2_msgs/msg/TFMessage
  fusion_front:
    publishes:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      front/exchange: plmb_tracker/msg/Lmb
      front/fused: plmb_tracker/msg/Lmb
      front/markers: visualization_msgs/msg/MarkerArray
      front/tracks: plmb_tracker/msg/TrackArray
      front/tracks_3d: vision_msgs/msg/Detection3DArray
      markers: visualization_msgs/msg/MarkerArray
      tracks: plmb_tracker/msg/TrackArray
      tracks_3d: vision_msgs/msg/Detection3DArray
    subscribes:
      /clock: rosgraph_msgs/msg/Clock
      front/share: plmb_tracker/msg/Lmb
      rear/exchange: plmb_tracker/msg/Lmb
  fusion_rear:
    publishes:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      rear/exchange: plmb_tracker/msg/Lmb
      rear/fused: plmb_tracker/msg/Lmb
      rear/markers: visualization_msgs/msg/MarkerArray
      rear/tracks: plmb_tracker/msg/TrackArray
      rear/tracks_3d: vision_msgs/msg/Detection3DArray
    subscribes:
      /clock: rosgraph_msgs/msg/Clock
      front/exchange: plmb_tracker/msg/Lmb
      rear/share: plmb_tracker/msg/Lmb

sequential:
  tracker:
    publishes:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      markers: visualization_msgs/msg/MarkerArray
      tracks: plmb_tracker/msg/TrackArray
      tracks_3d: vision_msgs/msg/Detection3DArray
    subscribes:
      /clock: rosgraph_msgs/msg/Clock
      front/detections: plmb_tracker/msg/Scan
      rear/detections: plmb_tracker/msg/Scan
      /tf: tf2_msgs/msg/TFMessage
      /tf_static: tf2_msgs/msg/TFMessage

sources:
  simulator:
    publishes:
      /clock: rosgraph_msgs/msg/Clock
      front/detections: plmb_tracker/msg/Scan
      markers: visualization_msgs/msg/MarkerArray
      rear/detections: plmb_tracker/msg/Scan
      truth: plmb_tracker/msg/TrackArray
  player:
    publishes:
      /clock: rosgraph_msgs/msg/Clock
      front/detections: plmb_tracker/msg/Scan
      markers: visualization_msgs/msg/MarkerArray
      rear/detections: plmb_tracker/msg/Scan
