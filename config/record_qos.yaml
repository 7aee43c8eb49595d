# For `ros2 bag record --qos-profile-overrides-path`. The recorder's own queue holds ten messages,
# which is 5 ms of the coil's samples. For a damper in a namespace, put that before each name.

/measurement: &stream
  history: keep_last
  depth: 4000
  reliability: reliable
  durability: volatile
/command: *stream
/estimate: *stream
/extremum: *stream
/compensation: *stream
/settings: &latched
  history: keep_last
  depth: 4000
  reliability: reliable
  durability: transient_local
/fault: *latched
/belief: *stream
/supervision: *latched
/push_plan: *stream
/schedule: *latched
/damper_status: *latched
/learnt: *stream
