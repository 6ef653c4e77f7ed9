"""Canopy gaps, and a population spread over gaps of every age (Cipollini et al. 1994)."""
