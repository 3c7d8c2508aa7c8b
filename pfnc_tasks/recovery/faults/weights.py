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
    "base": 1.81,
    "weaker_edge": 0.84,  # the evidence for a step at one end
    "stronger_edge": 0.57,  # and at the other
    "blurred": -1.01,  # how far those steps are from the gain
    "inside": 1.23,  # the evidence between them
    "unsteady": -1.63,  # log of how much the ratio varies
    "length": 1.86,  # log of the days that it lasts, up to a quarter
    "unheard_of": 0.24,  # beyond what the detector reads at that time of day
    "shared": -1.11,  # how much of the departure its companions share
    "odd_day": -3.0,  # an unusual day for the whole network, and no clear edge
    "dip": -0.38,  # a gain below one
    "like_a_jam": -3.05,  # a fall in speed, or a rise in occupancy
}
