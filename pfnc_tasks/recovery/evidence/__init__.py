"""What the rules are given, and the statistics that only they use. Nothing here flags a reading.

Unless a comment gives another basis, a threshold was chosen by judgement, and checked on the faults that are planted
in seven public data sets (docs/faults.md).
"""
