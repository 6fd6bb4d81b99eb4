"""Implementation of the roster command.

Terms:

- duty: a shift or a day off. A choice assigns one duty to one person on one day.
- cover: the number of people that a shift needs on a day. Each person under or over that number incurs a penalty.
- request: a person's soft preference for or against a duty on a day.
- restricted roster: the roster constraint after --force and --ban are applied.
"""
