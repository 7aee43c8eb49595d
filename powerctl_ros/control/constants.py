"""The tuned constants of the coil's model, filter and planner, which docs/method.md describes.

None depends on a unit. Time is in periods or radians of a mode, and sizes are shares of the
ringing, the sensor's noise or the largest push. A drift is the rms of a random walk in one radian.
"""

from typing import NamedTuple


class Hypothesis(NamedTuple):
    """What one filter of the multiple-model estimator supposes. Gains multiply the prior's."""

    mode_noise: float  # process noise, as the relative drift of each mode's state
    frequency_noise: float  # the same of its frequency
    least_gain: float
    gain: float
    most_gain: float
    log_prior_penalty: float  # minus twice its log prior, which is added to its score


# Samples into blocks
BLOCKS_PER_PERIOD = 24  # of the prior
SUBSTEPS = 2  # of the input, in one block
SPIKE = 8.0  # mean steps between samples; a longer step is an outlier
LONGEST_SPIKE = 3  # samples; after that, the signal has really moved
SPIKE_GROWTH = 1.3  # of the mean step, at each outlier, so that they stay rare
NOISE_MEMORY = 200  # samples
NOISE_MARGIN = 1.3  # on the variance of a block's mean
LONGEST_GAP = 2.0  # periods without a sample, after which the filter starts again

# The model
LASTING = 0.125  # decay rate over the first mode's frequency, beyond which a mode is left alone

# The filter's prior, as rms errors
GRID_STEP = 0.3  # between the logarithms of the frequencies that are tried across the band
KNOWN_FREQUENCY = 0.02  # relative, of a mode that was fitted
MOTION_SPREAD = 0.08  # of the ringing, when the filters start afresh at the frequency found
GAIN_SPREAD = 0.12  # relative
SHARE_SPREAD = 0.03, 0.4  # relative, of the residue of a known mode and of a new one
DELAY_SPREAD = 0.1, 0.3  # radians, plus this share of the delay
OFFSET_SPREAD = 0.09  # of the largest push
FRICTION_SPREAD = 0.5  # of the first guess

# The filter's process noise
MODEL_DRIFT = 0.035  # of what the input does to the rigid part in one radian
STEADYING = 2.0  # radians, after which an input that stays the same counts as steady
NOISE_DRIFT = 0.015  # of the sensor's noise, on each mode
FRICTION_DRIFT = 0.004  # of the input beyond the dead zone plus the friction, on each edge
UNTOLD_DRIFT = 0.35  # of the push that would cancel the ringing, where the base input is unknown
SHARE_DRIFT = 0.0025  # relative, on each residue while the load rings
KNOCK = 16.0  # normalised squared innovation, beyond which the modes take the error
KNOCK_SIZE = 4.0  # times that error, by which the modes may have moved at the block's end

# The multiple-model estimator
CALM = Hypothesis(0.011, 0.0025, 0.3, 1.0, 3.0, 0.0)
RESTLESS = CALM._replace(mode_noise=0.16, log_prior_penalty=3.0)
DRIFTING = CALM._replace(frequency_noise=0.02, log_prior_penalty=8.0)
DEAF = Hypothesis(0.025, 0.0025, 0.0, 0.0, 0.0, 15.0)
MIRROR = Hypothesis(0.025, 0.02, -3.0, -1.0, -0.5, 30.0)
SLIP = 0.05  # a force changes speed: the drift of Re q has only this share of the variance
MEMORY = 1.0  # periods over which likelihoods and innovations are averaged

# The monitor
ROUGHNESS = 0.08  # of what the friction is worth in half a period: the error of a rough push
SURE_FREQUENCY = 0.04  # relative error under which a frequency may be acted on
SURE_FIT = 1.1  # mean NIS, over which a frequency from the band may be a blend of two
SURE_AMPLITUDE = 3.0  # standard errors, under which nothing is ringing
MOST_NIS = 12.0  # that one block counts for, so that a knock alone raises no alarm
AUDIBLE = 3.0  # times the sensor's noise, under which ringing is not worth listening to
CLEAR = 9.0  # times that noise, under which ringing proves nothing about the pushes
PROOF = 2.0  # factor by which the ringing must fall under pushes, to show that they work
ALARM = 2.8  # mean normalised squared innovation, beyond which the model does not fit
LISTENING = 4.0  # periods
SETTLING = 0.75  # periods after a fit, before the planner acts on it
RECHECK = 40.0  # periods, before a high NIS that only the restless filter avoids counts again
FAINTEST_MODE = 0.05  # of the largest, for a fitted sine to count

# The planner. Times are half periods of the fastest lasting mode.
SWITCH = 0.2  # least change of the push, as a share of it, that counts as a switch
SILENCE = 1.1  # without a switch, after which a belief is sent anyway
REPORT = 0.66  # after a switch, at which the next belief is sent
EFFORT = 0.16  # weight of the push, times (1 - damping_fraction) / damping_fraction^2
CENTRING = 1.0  # weight of the rigid part's error, times `centring`
TOGETHER = 0.8  # share of the cost that is on the sum of the modes, and not on each by itself
STUBBORN = 0.7  # power of how much harder a mode is to reach, by which its weight rises
UNREACHABLE = 0.03  # of the main mode's reach; under that the weight falls again
HOLD = 0.8  # for which the cost to go takes each level to last
SHORTEST_HOLD = 0.89  # of that
LATE = 0.06  # by which a switch may miss its time, with nothing learnt from that
SWITCHES = 32  # a count: the last ones, from which the latency is learnt
TRIP_PENALTY, LAG_PENALTY = (
    1.1,
    1.5,
)  # late switches that a longer trip, or another lag, must explain
NEWS = 2.0  # times the amplitude last reported, beyond which nothing waits for its turn
LONGEST_WAIT = 1.0  # from a belief to its switch
HORIZON = 4.0  # periods of the slowest mode, in the cost to go
STEPS = 16  # in a half period of the roll-out
WAKE = 2.0  # times the amplitude at which the planner rests, to start again
TRAVEL_WEIGHT = (
    0.001,
    0.1,
)  # weight of the pushes' travel, if the input may be a speed, and if it is one
REST_MARGIN = 0.6  # share of the dead zone within which the input is left to rest
