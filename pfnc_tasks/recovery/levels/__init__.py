"""Each detector's changes of level, and what its witnesses did. Nothing here says whether a change is a fault.

`shifts.py` measures each day, `segments.py` joins the days, and `witnesses.py` looks at the rest of the network.
`short/` finds changes of a few hours, in single slots. Sizes are logarithms of factors.
"""
