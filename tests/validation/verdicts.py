"""The rows that a validation test records, and whether they let it pass."""

from benchmarks.tables import Row, is_listed


class Verdicts:
    """Called as record(measure, result, target, passed), it adds a row and says if all is well.

    A test whose row misses its target fails, whatever it does with the result, unless the docs
    list that miss. Then it fails once the target is met.
    """

    def __init__(self, rows, known=()):
        self.rows, self.known, self.surprises = rows, known, []

    def __call__(self, measure, result, target="", passed=None):
        if bool(target) != (passed is not None):
            raise ValueError(f"'{measure}' needs both a target and a verdict, or neither.")
        row = Row(measure, result, target, None if passed is None else bool(passed))
        self.rows.append(row)
        print(row.markdown())
        if row.passed == is_listed(row, self.known):
            self.surprises.append(row.markdown())
        return row.passed or is_listed(row, self.known)
