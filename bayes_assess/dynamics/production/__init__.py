"""Biomass dynamics: the Pella-Tomlinson step, and the kernels that are built on it."""
