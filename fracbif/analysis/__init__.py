"""Equilibria, their stability, bifurcations and normal forms, from the model alone."""
