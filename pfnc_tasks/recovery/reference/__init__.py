"""What each detector should read, how much it varies, and which detectors follow it. Nothing here knows of reasons.

`reference.py` builds that from the history, in stages. `fit.py`, `baseline.py` and `usual.py` do so from the window
alone, slot by slot. Arrays are (detector, day, hour) unless they say otherwise. `span.py` says which days.
"""
