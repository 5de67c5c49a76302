# What to add to a robot's Nav2 parameters, for Humble and Jazzy, so that it keeps clear of the
# tracks and of where they are going. Merge it into your own file: the lists of plugins and sources
# are Nav2's stock ones with ours added. In a team, use the robot's own /NAME/occupancy and
# /NAME/footprints, which leave that robot out.

local_costmap:
  local_costmap:
    ros__parameters:
      # On a costmap that does not roll, a static layer would resize the whole to its own grid.
      rolling_window: true
      # Without this, the grid's free cells would erase what the laser has marked.
      use_maximum: true
      # With this set, an unknown grid would cover the laser's marks too.
      track_unknown_space: false
      plugins: ["voxel_layer", "tracks_layer", "inflation_layer"]
      tracks_layer:
        plugin: "nav2_costmap_2d::StaticLayer"
        map_topic: /occupancy
        # The grid is sent each round and is not latched, so the default would never connect.
        map_subscribe_transient_local: false
      voxel_layer:
        observation_sources: scan tracker_alive
        # A static layer keeps its last grid for ever. This source marks nothing, and holds the
        # controller once the footprints stop: when the tracker has died, or no sensor is fresh.
        tracker_alive:
          topic: /footprints
          data_type: "PointCloud2"
          marking: true
          clearing: false
          obstacle_max_range: 0.0
          expected_update_rate: 1.0  # s

# The global costmap does not roll, so it takes the footprints, and the laser's beams clear them.
# That leaves a mark wherever no beam passes. Leave this part out if the planner need not avoid people.
global_costmap:
  global_costmap:
    ros__parameters:
      obstacle_layer:
        observation_sources: scan tracks
        scan:
          raytrace_max_range: 3.0
          # Otherwise a beam that hits nothing clears nothing.
          inf_is_valid: true
        tracks:
          topic: /footprints
          data_type: "PointCloud2"
          # Otherwise ranges are measured from the origin of the tracker's frame.
          sensor_frame: base_link
          marking: true
          clearing: false
          # The default of 0 drops every point.
          max_obstacle_height: 2.0
          # It is less than the laser's raytrace_max_range, so that each mark can be cleared.
          obstacle_max_range: 2.5
          expected_update_rate: 1.0  # s

collision_monitor:
  ros__parameters:
    # When a source is older than this, Jazzy stops the robot. Humble passes over it and drives on.
    source_timeout: 1.0
    observation_sources: ["scan", "tracks"]
    tracks:
      type: "pointcloud"
      topic: /footprints
      # These are in the robot's base frame, and lie either side of output.height.
      min_height: 0.05
      max_height: 0.5
