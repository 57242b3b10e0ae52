"""Results of assessments that were made elsewhere, for other stocks to borrow from."""

from bayes_assess.data.donors.donor import Donor

__all__ = ["Donor"]
