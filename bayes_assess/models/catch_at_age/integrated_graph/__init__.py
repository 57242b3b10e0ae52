"""The PyMC graph of an integrated model."""
