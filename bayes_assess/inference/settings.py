"""The sampler's settings."""

import secrets
import sys
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from bayes_assess.errors import InputError, number, unknown, whole_number

MAX_TOTAL_DRAWS = 1_000_000
SAMPLERS = ("nuts", "importance")
#: Whoever sets one of these means NUTS.
_OF_NUTS = {"target_accept", "adaptation", "min_depth"}
ADAPTATIONS = ("diagonal", "low-rank", "curvature", "state-space")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to sample. The draws depend on neither `cores` nor `progress`."""

    seed: int
    chains: int = 4
    #: Draws kept from each chain, after `tune` draws that adapt the sampler.
    draws: int = 2000
    tune: int = 400
    #: Each chain runs for this many times as long as `draws` needs.
    thin: int = 1
    #: One of `SAMPLERS`.
    sampler: str = "nuts"
    #: How many more runs `fit` may make, to mend one that fails a check.
    retries: int = 2
    #: A higher acceptance rate takes smaller steps: slower, with fewer divergences.
    target_accept: float = 0.95
    #: How the sampler learns the shape of the posterior: one of `ADAPTATIONS`.
    adaptation: str = "low-rank"
    #: Each path doubles in length at least this often, even if it has begun to turn back.
    min_depth: int = 0
    #: Whether the tape runs the model. If not, nutpie compiles it, and NumPy evaluates it.
    tape: bool = True
    cores: int | None = None
    #: By default a progress bar shows in a terminal or a notebook.
    progress: bool | None = None

    def __post_init__(self) -> None:
        limits = {"seed": (0, 2**53), "chains": (1, 64), "draws": (10, 1e6), "tune": (20, 1e6)}
        limits |= {"min_depth": (0, 7), "thin": (1, 1000), "retries": (0, 5)}
        if self.cores is not None:
            limits["cores"] = (1, 1024)
        for name, (low, high) in limits.items():
            vars(self)[name] = whole_number(name, getattr(self, name), at_least=low, at_most=high)
        number("target_accept", self.target_accept, at_least=0.5, at_most=0.9999)
        if not isinstance(self.tape, bool):
            raise InputError(f"tape must be true or false, not {self.tape!r}.")
        if self.sampler not in SAMPLERS:
            raise unknown("sampler", self.sampler, SAMPLERS)
        if self.adaptation not in ADAPTATIONS:
            raise unknown("adaptation", self.adaptation, ADAPTATIONS)
        if self.chains * self.draws > MAX_TOTAL_DRAWS:
            raise InputError(f"chains × draws is over the limit of {MAX_TOTAL_DRAWS:,}.")

    @property
    def shows_progress(self) -> bool:
        """Internal: `progress`, or else whether anyone is watching."""
        is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        return is_watched if self.progress is None else self.progress

    @classmethod
    def over(cls, defaults: Mapping[str, Any], stated: Mapping[str, Any]) -> "Settings":
        """Internal: as `given`, with a model's defaults for the settings that are not stated."""
        stated = {name: value for name, value in stated.items() if value is not None}
        means_nuts = stated.keys() & _OF_NUTS or stated.get("tape") is False
        return cls.given(**{**defaults, **({"sampler": "nuts"} if means_nuts else {}), **stated})

    @classmethod
    def given(cls, **stated: Any) -> "Settings":
        """Check a user's settings, and choose a seed if there is none."""
        valid = [field.name for field in fields(cls)]
        for name in stated.keys() - set(valid):
            raise unknown("sampler setting", name, valid)
        stated = {name: value for name, value in stated.items() if value is not None}
        return cls(**{"seed": secrets.randbits(31), **stated})
