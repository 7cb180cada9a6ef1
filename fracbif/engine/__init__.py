"""Axes, tiles, and solving them on threads or a cluster."""
