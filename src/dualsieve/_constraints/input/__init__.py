"""Validation of user arguments and their conversion to arrays that are safe for kernels.

Terms, in addition to the terms of ``dualsieve._constraints``:

- decimal costs: floats that a power of ten scales to integers, such as prices in cents.
- narrow float: float16 or float32. To widen one is to convert it to the float64 of its shortest decimal.
- default index: the labels 0..n-1 in ascending order.
- table index: the pandas index of the table from which the costs or the labels were taken.
- ``name``, as a parameter: the name of the user's argument in error messages, unless a docstring says otherwise.
"""
