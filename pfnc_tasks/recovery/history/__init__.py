"""What a detector should read, by its hourly means of up to a year and by the detectors that follow it.

Arrays are (detector, day, hour) unless they say otherwise. Their days are the history's and then the window's.
"""
