import pytest

from tests.validation.verdicts import Verdicts


@pytest.mark.parametrize(
    ("passed", "known_miss", "fails"),
    [(True, False, False), (False, False, True), (False, True, False), (True, True, True)],
)
def test_a_miss_fails_unless_it_is_known_and_a_known_miss_must_miss(passed, known_miss, fails):
    record = Verdicts([])
    record("Measure", "1", "2", passed, known_miss=known_miss)
    assert bool(record.surprises) == fails


def test_a_target_needs_a_verdict():
    with pytest.raises(ValueError, match="both a target and a verdict"):
        Verdicts([])("Measure", "1", "2")
