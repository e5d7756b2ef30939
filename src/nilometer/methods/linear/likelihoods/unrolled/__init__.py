"""The likelihood of one system at eight points of a search at once, one in each vector lane.

A step of a small filter mostly waits for its own last result, so eight cost little more than one,
and the differences for a gradient take one pass. The step is run once on a tape, and compiled as a
program (`numerics/programs.py`). Entries that are 0 or ±1 then cost nothing, and only the loop over
time is left.

`kalman.py` and `schur.py` write two forms of the step, on the `Recording` of `recording.py`.
`abreast.py` runs them. A lane in which a form would lose digits is declined.
"""
