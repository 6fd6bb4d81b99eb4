"""The command-line interface.

Terms, in addition to the terms of ``dualsieve._constraints`` and ``dualsieve._reports``:

- question: the options that select what is computed, such as --bound, --force and --top. Its result is an ``Answer``.
- scenario: the constraint after --force and --ban are applied.
- interpretation: one way to read an ambiguous file, with the options that select it.
- note, assumption: messages that go to standard error and into reports. An assumption states how input was parsed.
- limit: a side constraint, as from --at-most. ``SolveLimits`` is unrelated: it holds the deadlines of a solve.
"""
