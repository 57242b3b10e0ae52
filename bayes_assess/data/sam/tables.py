"""Where SAM reads the tables in another way than `Assembly` does."""

from dataclasses import replace

import numpy as np

from bayes_assess.data.assembly import Assembly
from bayes_assess.data.stock import listed


def as_sam_reads(assembly: Assembly) -> Assembly:
    """Take a year of zero catches as missing, and let the years cover those of the surveys."""
    frames = [part.numbers.values for parts in assembly.fleets.values() for part in parts]
    seen = [
        survey.years[(survey.values > 0).reshape(survey.years.size, -1).any(axis=1)]
        for _, survey in assembly.surveys
    ]
    first = min([*(f.index[0] for f in frames), *(own[0] for own in seen if own.size)])
    last = max([*(f.index[-1] for f in frames), *(own[-1] - 1 for own in seen if own.size)])
    fleets = {}
    for name, parts in assembly.fleets.items():
        numbers = parts[0].numbers
        if numbers.by_year and len(parts) == 1:
            if (zero := (numbers.values == 0).all(axis=1)).any():
                when = listed(numbers.values.index[zero])
                assembly.notes.append(f"As in SAM, the zero catch of '{name}' in {when} is a gap.")
            values = numbers.values.mask(zero, axis=0).reindex(np.arange(first, last + 1))
            parts = [parts[0]._replace(numbers=numbers._replace(values=values))]
        fleets[name] = parts
    return replace(assembly, fleets=fleets)
