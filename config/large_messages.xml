<?xml version="1.0" encoding="UTF-8"?>
<!-- For the driver of a lidar or depth camera that publishes best effort, under Fast DDS.
     A publisher's shared memory holds 512 kB by default, so a larger message overwrites its own
     start before it is read. This gives it 64 MB. Name this file in the driver's environment:
     FASTRTPS_DEFAULT_PROFILES_FILE, which from Kilted on is called FASTDDS_DEFAULT_PROFILES_FILE. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_shared_memory</transport_id>
      <type>SHM</type>
      <segment_size>67108864</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_messages" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large_shared_memory</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
