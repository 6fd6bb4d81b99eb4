"""Roster rules as plain data, independent of the file format.

- duty: a shift or a day off. Each person has one duty per day.
- run: a maximal sequence of consecutive days of work, or of rest.
- cover: the soft demand for staff on one shift of one day.
"""
