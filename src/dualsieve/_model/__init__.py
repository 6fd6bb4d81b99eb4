"""Linear rows and linear models, as plain data.

The modules use these terms:

- choice: a binary variable of a constraint. A solution is given by the indices of its selected choices.
- side: the lower or upper bound of a row. A soft side may be violated at a penalty per unit; a hard side may not.
- box: a lower and an upper bound for each column.
- block: a subproblem of a Dantzig-Wolfe decomposition.
"""
