"""Published optima of public benchmark instances."""

#: OR-Library's resource-constrained shortest path instances (Beasley and Christofides, 1989), by instance number.
RCSP_OPTIMA = {1: 131, 3: 2, 5: 100, 13: 448, 15: 9, 17: 652, 23: 4}
