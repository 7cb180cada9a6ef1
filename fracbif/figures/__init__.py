"""Figures of results and orbits. Only the modules that draw import matplotlib."""
