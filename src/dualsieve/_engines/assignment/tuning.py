"""Tuning constants of the dense assignment solvers. They affect running time, never an optimum or a regret.

Units and speedups are as defined in ``min_cost_flow.tuning``.
"""

# Time limits. A slice is the work of a kernel between two deadline checks.

#: Work per slice on a dense matrix, which is read with SIMD.
DENSE_SLICE_WORK = 100_000_000
#: Candidate-list scans per slice.
CANDIDATE_SLICE_SCANS = 500_000

# Candidate lists. Speedup on 2,000 x 2,000: 7 to 8 for uniform costs, 1.3 for geometric. On 500 x 500: 0.7 to 1.3.

#: Minimum column count for candidate lists. Must be >= 16, because four vectors are read at a time.
CANDIDATE_MIN_COLUMNS = 300
#: Maximum columns per candidate list.
CANDIDATE_LIST_LENGTH = 48
#: Candidate-list scans needed to amortize one full row rescan.
SCANS_PER_MISS = 6
#: Work counted per candidate-list scan.
CANDIDATE_SCAN_WORK = 600
#: Number of times that the candidate-list search estimates its remaining work within the work limit.
CANDIDATE_FORECASTS = 20

# Auction. Speedup on Machol-Wien costs: 3 at 500 rows, over 8 at 1,000. None on uniform or geometric costs.

#: Matrix passes for an auction and its exact completion. A search estimated to take more switches to the auction.
AUCTION_PASSES = 80
#: Matrix passes between two such estimates.
FORECAST_PASSES = 4
#: Divisor of epsilon between auction phases.
EPSILON_DIVISOR = 5.0
#: Bids per row after which a phase is aborted.
MAX_BIDS_PER_ROW = 60
#: Rows sampled to choose the initial epsilon.
SAMPLED_ROWS = 32
