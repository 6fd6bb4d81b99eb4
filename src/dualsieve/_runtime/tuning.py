"""Thresholds for interpreting a kernel instead of compiling it."""

#: Linear model of a kernel's compile time, which is its quota of interpreted CPU time over all calls: a constant, plus
#: a term per byte of bytecode, including subroutines. It was fitted to one run of ``dualsieve compile``, which took 99
#: s for 119 entries. The correlation was 0.6.
BASE_COMPILE_SECONDS = 0.4
COMPILE_SECONDS_PER_BYTE = 0.00025
#: Maximum total size of the arrays of an interpreted call, including workspace. Heuristic: Python cannot visit many
#: more elements within the quota. The commands in the manual pass up to 132,000, nearly all unused label capacity.
MAX_INTERPRETED_ELEMENTS = 500_000
#: Number of Python lines between two reads of the CPU time, each of which is a system call. Heuristic.
LINES_BETWEEN_CHECKS = 1000
