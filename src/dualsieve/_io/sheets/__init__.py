"""Conversion of delimited text and workbooks to a grid of cells.

Terms:

- line: the one-based number of a row in the file. A row index is zero-based and refers to ``Sheet.cells``.
- number: a cell that ``parse_number`` accepts, such as "1,200.50" or "$3".
- value: a number, or a format that may also be a label, such as "80%", "0:45" or "3 days".
- folded text: text that is case-folded and has no accents.
- note: an entry of ``Source.notes``, which reports how the file was interpreted.
- reading: one interpretation of ambiguous input, with the options that select it. An ``Ambiguity`` lists readings.
"""
