"""What each sign adds to the logarithm of the odds that a suspect is a fault.

No sign has a unit. The weights were fitted by tests/recovery/fit_weights.py, on faults planted in seven public sets of
speeds, counts and parked cars, at intervals from five minutes to an hour.
"""

SPIKE = {
    "base": -0.12,
    "surprise": 2.16,  # log of the distance from the estimate, in standard deviations
    "size": 0.24,  # log of that distance, in the detector's high readings
    "peak": 1.32,  # the share of it by which the reading stands out from both neighbours
    "unheard_of": 0.4,  # beyond what the detector reads at that time of day
    "record": 0.92,  # beyond what the detector reads at any time
    "zero": 2.64,  # exactly zero
    "level": 0.97,  # how busy the detector is
    "shared": -6.48,  # how much of the departure its companions share
    "like_a_jam": -1.55,  # a fall in speed, or a rise in occupancy
}

GAIN = {
    "base": 1.99,
    "weaker_edge": 0.48,  # the evidence for a step at one end
    "stronger_edge": 0.48,  # and at the other
    "blurred": -1.26,  # how far those steps are from the gain
    "inside": 0.95,  # the evidence between them
    "unsteady": -1.28,  # log of how much the ratio varies
    "small": -2.13,  # how near the gain is to one
    "length": 1.82,  # log of the days that it lasts, up to a quarter
    "unheard_of": 1.45,  # beyond what the detector reads at that time of day
    "shared": -2.22,  # how much of the departure its companions share
    "odd_day": -2.73,  # an unusual day for the whole network, and no clear edge
    "dip": -0.43,  # a gain below one
    "like_a_jam": -2.4,  # a fall in speed, or a rise in occupancy
}
