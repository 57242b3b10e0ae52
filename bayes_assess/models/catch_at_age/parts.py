"""Finding the parts of the model."""

import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType

from bayes_assess.errors import unknown

KINDS = ("selectivity", "recruitment", "observations")
WEAK = "Weakly informative"
#: What an index may follow besides a sum of the fish that are present at its time.
DERIVED = {
    "ssb": "the spawning biomass at spawning",
    "total-catch": "the catch in weight",
    "fishable": "the mid-year biomass, weighted by each age's share of F",
    "total-numbers": "the numbers of all ages",
}


@cache
def parts(kind: str) -> dict[str, ModuleType]:
    """Return the modules of one of `KINDS`, by the name that a user writes."""
    package = import_module(f"{__package__}.{kind}")
    return {
        found.name.replace("_", "-"): import_module(f"{package.__name__}.{found.name}")
        for found in pkgutil.iter_modules(package.__path__)
    }


def part_name(kind: str, given: object) -> str:
    """Check the name of a part."""
    if (name := str(given).lower().replace("_", "-").replace(" ", "-")) not in parts(kind):
        raise unknown(f"form of {kind}", given, parts(kind))
    return name
