"""The paper's general method on HiGHS: it takes any 0/1 formulation, and returns independently verified bounds.

Start with ``ac_by_lp``, which solves its LPs through ``solver``. ``mip`` finds integer optima.

- system: the linear rows. A side is the lower or upper bound of a row. The box holds the bounds of the columns.
- ideal: every vertex of the LP relaxation is a 0/1 solution.
- incompatible set, or group: columns of which a solution selects at most one.
- D_I: the paper's dual LP for the incompatible set I. Its optimum gives the forced total of every member of I.
- unsupported column: a column that no solution selects.
- prices: row duals with their reduced costs. A safe bound is a dual bound that stays valid despite rounding errors.
- cost level: the costs with large entries clipped, so that the simplex method can resolve the small entries.
"""
