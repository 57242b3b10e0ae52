"""Another assessment's estimates for the same stock, to set beside a fit's."""

from bayes_assess.data.other_results.reader import (
    OtherResults,
    OtherSeries,
    Results,
    read_named_results,
    read_other_results,
)

__all__ = ["OtherResults", "OtherSeries", "Results", "read_named_results", "read_other_results"]
