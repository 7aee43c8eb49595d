rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data:
    powerctl_format: '1'
  duration:
    nanoseconds: 3998786893
  files:
  - duration:
      nanoseconds: 3998786893
    message_count: 4119
    path: format_1.mcap
    starting_time:
      nanoseconds_since_epoch: 1797750230281307370
  message_count: 4119
  relative_file_paths:
  - format_1.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1797750230281307370
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 2000
    topic_metadata:
      name: /rig/measurement
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 1000
        durability: volatile
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: powerctl_ros/msg/Measurement
      type_description_hash: 
        RIHS01_68787785be5c0d1f135c2ca718409482cf5d3bea9bb916a8bd92207d66c8f697
  - message_count: 2000
    topic_metadata:
      name: /rig/command
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 1000
        durability: volatile
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: powerctl_ros/msg/Command
      type_description_hash: 
        RIHS01_18d8f5b5b978030b45b1bdc638c9ae7ea77d956e7b8c42541737147027109144
  - message_count: 79
    topic_metadata:
      name: /rig/estimate
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 1000
        durability: volatile
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: powerctl_ros/msg/Estimate
      type_description_hash: 
        RIHS01_2b7a086e6b9317cad74e238b55dbaecc34a755999e3efa3e8db2d50b52c34113
  - message_count: 19
    topic_metadata:
      name: /rig/extremum
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 1000
        durability: volatile
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: powerctl_ros/msg/Extremum
      type_description_hash: 
        RIHS01_a79093e4d4a2a994db281ee233edd735eaffbce7008d941c5abb8d10e151931d
  - message_count: 15
    topic_metadata:
      name: /rig/compensation
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 1000
        durability: volatile
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: powerctl_ros/msg/Compensation
      type_description_hash: 
        RIHS01_6246ba30751960e870c719a06c0782231d5b85850f484adfab0868a079e776e0
  - message_count: 6
    topic_metadata:
      name: /rig/settings
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 1000
        durability: transient_local
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: powerctl_ros/msg/Settings
      type_description_hash: 
        RIHS01_c60087a5f57d67727d7ac36bceb981af25c275a9793e53559a976687ddf8501a
  - message_count: 0
    topic_metadata:
      name: /rig/fault
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 1000
        durability: transient_local
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: powerctl_ros/msg/Fault
      type_description_hash: 
        RIHS01_2a0b1370289d1519d27ec438eb026a40943d0e8c3253175096211571db6dfa0f
  version: 9
