"""Output formats for an ``Answer``: terminal text, CSV, JSON, workbooks, HTML pages and plots.

Terms, in addition to the terms of ``dualsieve._constraints``:

- displayed choices: the leading choices, which reports list. A path's vertices precede its arcs, which are not listed.
- regret: the amount by which a forced total is worse than the optimum. A loss is the same for a banned total.
- plan: the best solution, as tables with the input's headers.
- record: one output row, with a field for each label and result of a choice.
- swap: a change to the best solution that drops a choice, adds a choice, or both.
- project: a longest path whose vertices are tasks. A task's float is its slack in the critical path method.
- room: the index of the resource, one of ``capacity`` identical resources, to which an interval is assigned.
"""
