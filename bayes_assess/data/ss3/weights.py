"""wtatage.ss: empirical weights and fecundity."""

from pathlib import Path

import numpy as np

from bayes_assess.data.ss3.data_file import DataFile
from bayes_assess.data.ss3.stream import Stream

#: The fleet codes of the population. The fleets themselves count from 1.
FECUNDITY, MID_YEAR, START_OF_YEAR = -2, -1, 0


def read_weights(path: Path, data: DataFile, needed: list[int]) -> dict[int, np.ndarray]:
    """Return (year, sex, age) for each of the `needed` codes, to the year after the last catch.

    A negative year fills the later years too, and a negative season the later fleets.
    """
    file, fleets, first = Stream(path), len(data.fleets), data.years[0]
    oldest = file.whole("the oldest age", 1, 999)
    table = np.full((fleets + 3, data.years.size + 1, data.sexes, data.ages.size), np.nan)
    for values, line in file.rows("a row of weights", 7 + oldest):
        year = line.whole("the year", abs(values[0]), 1, 9998) - first
        sex = line.whole("the sex", values[2], 1, 2) - 1
        fleet = line.whole("the fleet", values[5], FECUNDITY, 999) - FECUNDITY
        if (values[6:] < 0).any():
            raise line.error("a weight cannot be negative.")
        years = slice(max(year, 0), None if values[0] < 0 else max(year + 1, 0))
        codes = slice(fleet, None if values[1] < 0 else fleet + 1)
        table[codes, years, sex : sex + 1] = values[6:][data.ages.clip(max=oldest)]
    table[0, :, 1:] = 0  # males have no fecundity
    table[:, -1] = np.where(np.isnan(table[:, -1]), table[:, -2], table[:, -1])
    for code in needed:
        for year, sex, _ in np.argwhere(np.isnan(table[code - FECUNDITY]))[:1]:
            raise file.line.error(
                f"there is no row for fleet {code} and sex {sex + 1} in {first + year}. Is a line "
                "missing above?"
            )
    return {code: table[code - FECUNDITY] for code in needed}
