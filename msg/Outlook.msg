# A Belief of an identified machine, with what the planner needs to know of its moves.

std_msgs/Header header
Belief belief
float64 slope   # in/s, at which the belief's `base` changes
float64 travel  # in s, the integral of all the pushes; of a speed, the distance that they have added
