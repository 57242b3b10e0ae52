"""Hierarchical models of many stocks or species, whose results are priors for another."""
