"""Kernels for maps whose next state depends on the present one alone."""
