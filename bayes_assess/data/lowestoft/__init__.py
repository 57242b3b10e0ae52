"""The Lowestoft format of SAM, XSA and FLR: a folder with a file for each table."""

from bayes_assess.data.lowestoft.stock import read_lowestoft

__all__ = ["read_lowestoft"]
