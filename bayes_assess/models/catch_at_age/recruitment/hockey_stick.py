"""Autocorrelated year classes about a line from the origin, which is flat beyond a hinge."""

from functools import partial

from bayes_assess.models.catch_at_age import recruitment

CURVE = "hockey-stick"
DESCRIPTION = "varies about a hockey stick, whose hinge is at B0 × 0.2/steepness"
parameters = partial(recruitment.about_R0, curve=CURVE)
log_recruits = recruitment.year_classes
