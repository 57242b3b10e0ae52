"""ss_summary.sso, as the results that a replay must match."""

from pathlib import Path

from bayes_assess.data.lines import as_number, read_lines


def read_summary(path: Path) -> dict[str, float]:
    """Return the first number after each label."""
    rows = [line.text.split() for line in reversed(read_lines(path))]
    pairs = [(row[0], as_number(row[1])) for row in rows if len(row) > 1]
    return {label: value for label, value in pairs if value is not None}
