# Which sensors the tracks of the same stamp rest on. With no fresh sensor, an empty TrackArray
# means that nobody is looking, and not that nobody is there.

std_msgs/Header header

# In the order of sensor_names.
SensorStatus[] sensors
