"""Indexing and labelling of the choices of each constraint type.

Terms, in addition to the terms of ``dualsieve._constraints``:

- axis: a named sequence of labels, such as "row" or "tail". One label from each axis identifies a choice.
- coordinates: the index of a choice on each axis.
- stops: the source, the sink and the mandatory vertices of a path.
- room: one of the ``capacity`` identical resources of a group of intervals. Intervals in one room do not overlap.
"""
