"""JIT compilation, SIMD operations, threads, limits, tolerances and exceptions.

Start with ``jit``, whose decorators define every kernel, and ``types``, which lists the arrays that kernels take.
``interpreter``, ``cache``, ``boxing`` and ``compile_listener`` implement those decorators. ``solve_limits`` holds the
deadline that every search receives, measured by ``clock``. The other modules are independent utilities.

A kernel is a function that Numba compiles. A total is the objective value of a solution, and a choice is a binary
variable.
"""
