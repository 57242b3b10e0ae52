"""Numbers as a reader wants them."""

import math
import re
from collections.abc import Sequence

import pandas as pd

_NUMBER = re.compile(r"([-−+<>–±∞%*e\d.,() ]|to )*")


def figure(value: float, digits: int = 3) -> str:
    """Round to significant digits, with thousands separators and no needless exponent."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else f"{value:g}".replace("inf", "∞")
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    value = float(f"{value:.{digits}g}")
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def interval(low: float, high: float) -> str:
    """Write a range."""
    return f"{figure(low)} to {figure(high)}"


def first_few(names: Sequence[str], most: int) -> str:
    """List the first names, and count the rest."""
    return "; ".join(names[:most]) + f"; and {len(names) - most} more" * (len(names) > most)


def percent(probability: float) -> str:
    """Write a probability as a percentage, which draws can never show to be 0 or 100."""
    if probability < 0.01:
        return "less than 1%"
    return "more than 99%" if probability > 0.99 else f"{probability:.0%}"


def amount(value: float) -> str:
    """Write a weight or a number of fish whole, unless it is too small to survive that."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else figure(value)


def rounded_down(value: float) -> str:
    """Write a limit, which must not be rounded up past itself."""
    if not 0 < value < math.inf:
        return figure(value)
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return figure(math.floor(value / step + 1e-9) * step)


def ices_round(value: float, sign: bool = False) -> str:
    """Round as ICES does: to three significant figures if the first is 1, and otherwise two."""
    if not value or not math.isfinite(value):
        return figure(abs(value))
    digits = 3 if f"{abs(value):.9e}".startswith("1") else 2
    places = max(0, digits - 1 - int(f"{value:.9e}".partition("e")[2]))
    text = f"{float(f'{value:.{digits}g}'):{'+' * sign},.{places}f}"
    return text.replace("-", "−")


def numeric_columns(table: pd.DataFrame) -> list[bool]:
    """Say which columns of text hold numbers, to be set flush right. The first names the rows."""
    return [
        j > 0 and all(_NUMBER.fullmatch(str(cell)) for cell in table.iloc[:, j])
        for j in range(table.shape[1])
    ]
