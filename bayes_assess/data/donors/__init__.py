"""Results of assessments that were made elsewhere, for other stocks to borrow from."""

from bayes_assess.data.donors.donor import Donor
from bayes_assess.data.donors.reader import read_donors

__all__ = ["Donor", "read_donors"]
