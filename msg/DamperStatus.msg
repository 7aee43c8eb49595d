# What the damper is doing, sent when that changes. The stamp is the latest sample's.

uint8 OFF=0
uint8 FINDING=1
uint8 DAMPING=2
uint8 RESTING=3
uint8 LISTENING=4
uint8 UNRESPONSIVE=5
uint8 REVERSED=6
uint8 BLIND=7
uint8 STOPPED=8
uint8 WATCHING=9

std_msgs/Header header
uint8 state
string detail  # for people: the state in words, with its cause
