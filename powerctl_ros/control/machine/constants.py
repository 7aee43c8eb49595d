"""Every tuned constant of a machine's front end, filter, planner and supervisor.

None depends on a unit. Times are in periods of the first mode. A drift is the rms of a random walk
in one radian of that mode. docs/method.md has the equations.
"""

# The front end
BLOCKS = 32  # means of the reading, in a period
SPIKE = 8.0  # mean steps between samples; a longer step is held back as an outlier
BRIEF = 0.06  # for which outliers are held back; after that the signal has really moved

# The filter's prior
POLE_ERROR = 0.03  # relative standard error of a model's frequencies
ROUGH = 0.15  # the same of its gains, and of a frequency that is only guessed
DAMPING_ERROR = 0.15  # the standard error of a decay rate, over that of its frequency
VAGUE = 300.0  # times the noise: that of a swing, or of what a push is worth, with nothing known
BAND = 2.0  # factor within which a frequency stays near the model's
APART = 1.4  # the same near a guess, and the least ratio of a further mode to the first

# Its noises
DRIFT = 0.015  # relative, of each swing, gain and force; and of the offset, over the noise
POLE_DRIFT = 0.003  # relative
INPUT_ERROR = 0.08  # drift of the input, as a share of its unsteady change in a radian
LEAST_ERROR = 0.002  # of a reading, as a share of the swing and of what a full push is worth
CALMING = 0.2  # excess of the innovations' variance, under which gusts and added noise fade

# The events
NIS_ALARM = 12.0  # normalised innovation squared, at which the likeliest filter branches
COMMON, RARE, UNLIKELY = 5.0, 9.0, 22.0  # minus twice the log prior of an event
KNOCK = 15.0  # innovations, by which an event may have changed the swing
SHIFT = 3.0  # the same for the offset; and the factor by which the gain may have changed
DELAY_STEP = 0.125  # between the delays that are tried
FILTERS = 40  # that are kept at most
HOPELESS = 25.0  # minus twice the log-likelihood behind the best, at which a grown filter ends

# Caution
SURE = 2.5  # standard errors, under which a swing or a gain may be zero
UNSETTLED = 3.0  # NIS alarms in a period, at which the pushes are halved
GUSTY = 4.0  # relative variance that lasting gusts add to the gain
GUST_SHARE = 0.25  # of the swing, that gusts must add in a period to count
WEAKEST = 0.6  # of the gain that last worked; a weaker one counts as no answer
DAMPED = 0.125  # of its peak, under which a swing counts as damped
PROBE = 0.25  # of the swing, that a push is worth at least while the gain is unknown
NEWS = 0.5  # of the swing that was last planned for; a larger error of the plan renews it

# The planner
KNOTS, HORIZON = 12, 2  # straight pieces in a period; periods
EFFORT = 0.1  # weight of the push, times (1 - damping_fraction) / damping_fraction^2
FAINT = 0.1  # squared gain of a mode over the first's, under which its weight falls
TRAVEL_WEIGHT = 0.02  # weight of the distance that the pushes have added, in radians of a unit push
ENDING = 10.0  # times that the horizon's end counts

# The supervisor
LEVELS = 16  # medians of the reading, in a period
PEAKS = 0.6  # over which the largest of them is the swing
JUMP = 3.0  # times the slopes around it; a steeper one is a jump of the sensor
FIRST = 0.5  # of the largest push, until pushes have been seen to help
UNFELT = 0.125  # of it, while pushes seem to do nothing
SLIGHT = 0.03  # of it, under which a push or a move counts as none
CHANGE = 1.4  # factor by which the swing has fallen, or has grown
TRIAL = 3.0  # within which pushes must help; and the length of a pause
SHAKEN = 0.15  # relative change of the swing in a pause, that shows something else at work
STRIKES = 2  # that are borne; one more stops the pushes
MEMORY = 25.0  # over which a strike is forgiven, and the largest swing forgotten
ALIKE = 0.8  # correlation of the pushes and the commands' steps, that shows an echo
CEILING = 3.0  # times the largest swing so far, where no other is given
