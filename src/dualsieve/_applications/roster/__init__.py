"""The nurse rostering model.

- duty: a shift or "off". Reports are indexed by duty.
- value: a symbol of a person's automaton: a shift, or one of the two rest values "off" and "off after Saturday".
- run: a maximal sequence of consecutive days of work, or of rest.
- succession set: the shifts that may not be worked on the day after a given shift.
- forced (banned) total: the optimal objective value with one choice fixed to 1 (to 0). Together they are the marginals.
"""
