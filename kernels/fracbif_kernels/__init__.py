"""Numba kernels over packs of parameter points. They know no model or file, and are private."""
