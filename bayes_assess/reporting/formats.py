"""Numbers as a reader wants them."""

import math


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


def percent(probability: float) -> str:
    """Write a probability as a percentage, which draws can never show to be 0 or 100."""
    if probability < 0.01:
        return "less than 1%"
    return "more than 99%" if probability > 0.99 else f"{probability:.0%}"
