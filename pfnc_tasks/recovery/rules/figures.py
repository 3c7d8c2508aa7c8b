"""What the figures of a claim mean, in words for someone who asks why."""

FIGURES = {
    "factor": "the readings over what was expected",
    "sigmas": "standard deviations from what was expected",
    "site_change": "the rest of its site, over what was expected there",
    "lane_change": "the lane that changed least, over what was expected of it",
    "other_measures": "its other two measures, over what was expected of them",
    "days": "days that it lasted",
    "hours": "hours by which the clock is ahead",
    "share_left": "the share of the misfit that is left once it is undone",
    "roughness": "times the usual jump from slot to slot",
    "ceiling": "the ceiling",
    "ties": "readings at the ceiling",
    "surprise": "the surprise of the run, as minus the logarithm of its chance",
    "times_high": "times the detector's usual peak",
    "times_free_flow": "times the detector's free-flow speed",
    "excess": "vehicles by which the total exceeds its parts",
    "breach": "the measure over what the other two imply",
    "bound": "the bound that it passes",
}
