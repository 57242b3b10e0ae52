"""The rows that a validation test records, and whether they let it pass."""

from benchmarks.harness import Row


class Verdicts:
    """Called as record(measure, result, target, passed), it adds a row and returns `passed`.

    A test whose row misses its target fails, whatever it does with the result. A `known_miss` is
    strict: it is published as a miss, and fails once it is met.
    """

    def __init__(self, rows):
        self.rows, self.surprises = rows, []

    def __call__(self, measure, result, target="", passed=None, *, known_miss=False):
        if bool(target) != (passed is not None):
            raise ValueError(f"'{measure}' needs both a target and a verdict, or neither.")
        target += " (a known miss)" * known_miss
        row = Row(measure, result, target, None if passed is None else bool(passed))
        self.rows.append(row)
        print(row.markdown())
        if row.passed == known_miss:
            self.surprises.append(row.markdown())
        return row.passed
