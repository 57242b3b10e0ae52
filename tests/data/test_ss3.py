"""Reading Stock Synthesis's files, and replaying them against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import bayes_assess as ba
from bayes_assess.data import ss3
from bayes_assess.engine.evaluate import evaluate
from bayes_assess.inference.replay import verdict
from tests import ss3_files as files
from tests.ss3_files import AGES, EDGES, line, written

SIZES = EDGES + 2.5


def logistic(x, midpoint, width):
    return 1 / (1 + 19 ** ((midpoint - x) / width))


def key(time):
    """The share (sex, age, class) at a time of year, by the manual's equations."""
    keys = []
    for _, young, old, k, first_cv, last_cv, *_ in files.BIOLOGY:
        linf, age = young + (old - young) / (1 - np.exp(-7 * k)), AGES + time
        mean = linf + (young - linf) * np.exp(-k * (age - 1))
        mean = np.where(age < 1, EDGES[0] + (young - EDGES[0]) * age, mean)
        sd = mean * np.interp(mean, [young, old], [first_cv, last_cv])
        below = stats.norm.cdf(EDGES[1:], mean[:, None], sd[:, None])
        keys.append(np.diff(below, prepend=0, append=1))
    return np.array(keys)


def plain_history():
    """Return SSB, recruits and the survey's biomass."""
    M, weight = np.array(files.BIOLOGY)[:, :1], 1e-5 * SIZES**3
    eggs = key(0)[0] @ (weight / (1 + np.exp(-0.3 * (SIZES - 40)))) * (AGES >= 1)
    taken = logistic(SIZES, 35, 10)
    kept = 1 / (1 + np.exp(-10)) / (1 + np.exp(-(SIZES - 30) / 3))
    dead, landed = key(0.5) @ taken, key(0.5) @ (taken * kept * weight)
    R0, h = np.exp(files.LOG_R0), files.STEEPNESS
    N = R0 / 2 * np.exp(-M * AGES)
    N[:, -1:] /= 1 - np.exp(-M)
    B0, rows = N[0] @ eggs, []
    for catch, deviation in zip(files.CATCH, files.DEVIATIONS, strict=True):
        ssb = N[0] @ eggs
        N[:, 0] = 2 * h * R0 * ssb / (B0 * (1 - h) + ssb * (5 * h - 1))
        N[:, 0] *= np.exp(deviation - files.SIGMA**2 / 2)

        def gap(F, N=N, catch=catch):
            return np.sum(N * F * landed * -np.expm1(-M - F * dead) / (M + F * dead)) - catch

        Z = M + optimize.brentq(gap, 0, 3) * dead
        seen = N * np.exp(-Z / 2) * logistic(AGES, 2, 1.5) * (key(0.5) @ weight)
        rows.append((ssb, N[:, 0].sum(), seen.sum()))
        alive = N * np.exp(-Z)
        N = np.c_[[0, 0], alive[:, :-2], alive[:, -2:].sum(axis=1)]
    return np.transpose(rows)


def test_the_replay_is_the_plain_model(tmp_path):
    table = ba.replay_ss3(written(tmp_path)).groupby("quantity")["value"].agg(list)
    ssb, recruits, seen = plain_history()
    assert table["ssb"][:-1] == pytest.approx(ssb, rel=1e-5)
    # The ramp of the default options starts long before, and is at its top.
    assert table["recruits"][:-1] == pytest.approx(recruits, rel=1e-5)
    survey = np.sum((np.log(files.INDEX / seen) / 0.2) ** 2 / 2 + np.log(0.2))
    assert table["Survey"] == pytest.approx([survey], abs=1e-3)


def test_check_warns_if_the_stored_output_differs(tmp_path):
    assert "cannot be compared" in verdict(written(tmp_path))
    ssb = plain_history()[0][4]
    (tmp_path / "ss_summary.sso").write_text(f"SSB_2005 {ssb} 1\n")
    assert "within 0.1%" in verdict(tmp_path)
    (tmp_path / "ss_summary.sso").write_text(f"SSB_2005 {1.002 * ssb} 1\n")
    with pytest.warns(ba.InputWarning, match="ssb in 2005 is"):
        assert "does not reproduce" in verdict(tmp_path)


def selectivity(folder, gear):
    model = ba.CatchAtAge(ss3.with_estimates(folder)[0])
    curves = evaluate([model.build()["selectivity"]], {}, 1)[0][0]
    return curves[model.setup.integrated.curve_rows(gear), 0]


def test_deviations_by_year_and_age_multiply_the_curve(tmp_path):
    rows = "1\n2 2004 2005 1 3 2 0 2 3 3 1\n0 9 0.5 0 0 0 -1\n0 9 0.2 0 0 0 -1\n-9999" + " 0" * 10
    scores = np.array([[1.0, -1, 2], [0.5, 0, -2]])
    estimates = " 0.5 0.2\n# parm_dev[1]:\n1 -1 2 0.5 0 -2\n# check"
    written(tmp_path, ("control.ss", "0 # 2D-AR", rows), ("ss3.par", "\n# check", estimates))
    logs = np.zeros((13, 9))
    logs[:, 1:4] = np.array([*[scores.mean(axis=0)] * 3, scores[0], *[scores[1]] * 9])
    logs[:, 1:4] *= [0.5, 0.2, 0.2]
    expected = logistic(AGES, 2, 1.5) * np.exp(logs)
    assert selectivity(tmp_path, "survey") == pytest.approx(expected)


def test_a_block_changes_only_its_years(tmp_path):
    changes = [
        ("control.ss", line(2, 0.5, 5, 2), line(2, 0.5, 5, 2, "0 0 0 0 0 1 1")),
        ("control.ss", "0 # 2D-AR", "-2 2 1 0 0 0 3\n0"),
        ("ss3.par", "\n# check", " 1\n# check"),
    ]
    midpoints = np.array([*[2] * 6, *[3] * 6, 2])[:, None]
    found = selectivity(written(tmp_path, *changes), "survey")
    assert found == pytest.approx(logistic(AGES, midpoints, 1.5))


def test_what_is_not_covered_is_refused_in_one_message(tmp_path):
    changes = [
        ("data.ss", "1 # spawning month", "4"),
        ("data.ss", "0 # tags", "1"),
        ("control.ss", "3 # curve", "2"),
    ]
    message = r"(?s)data.ss, line 6.*spawning later.*tags.*control.ss, line \d+.*stock-recruit"
    with pytest.raises(ba.InputError, match=message):
        ba.read_ss3(written(tmp_path, *changes))


@given(st.sampled_from(["starter.ss", "data.ss", "control.ss"]), st.floats(0, 1), st.booleans())
def test_a_damaged_file_is_named_with_a_line(tmp_path_factory, name, share, is_cut):
    path = written(tmp_path_factory.mktemp("damaged")) / name
    lines = path.read_text().splitlines()
    at = 1 + int(share * (len(lines) - 2))
    path.write_text("\n".join(lines[:at] + lines[at + 1 :] * (not is_cut)))
    if not is_cut and lines[at][:3] in ("200", "201") and len(lines[at].split()) > 4:
        return  # nothing in the format can show that a row of a list is lost
    with pytest.raises(ba.InputError, match=r"\.ss, line \d+"):
        ba.read_ss3(path.parent)


def test_a_lost_catch_is_pointed_out(tmp_path):
    with pytest.warns(ba.InputWarning, match="data.ss, line 17.*the year before has no row"):
        ba.read_ss3(written(tmp_path, ("data.ss", "2005 1 1 90.0 0.01\n", "")))


def test_the_q_of_a_depletion_index_is_never_estimated(tmp_path):
    stock = ba.read_ss3(written(tmp_path, ("data.ss", "\n2 1 0 0\n", "\n2 34 0 0\n")))
    assert not any(own.prior for own in ba.CatchAtAge(stock).named("catchability_parameter"))


def test_a_fixed_F_is_refused(tmp_path):
    change = "control.ss", "3 # F method\n3\n", "4\n3\n1 0.05 -1\n-1 0 0\n"
    with pytest.raises(ba.InputError, match="F that a negative phase fixes"):
        ba.read_ss3(written(tmp_path, change))


def test_a_negative_male_M_is_the_females(tmp_path):
    folder = written(
        tmp_path, ("control.ss", f"\n{line(0.35)}\n{line(20)}", f"\n{line(-1)}\n{line(20)}")
    )
    male = ba.read_ss3(folder).structure["integrated"]["mortality"]["male"]
    assert male == [{"same_as": "female M 1"}]


def test_an_ageing_error_of_zero_reads_every_age_rightly(tmp_path):
    change = "data.ss", "0.3 0.35 0.4 0.45 0.5 0.55 0.6 0.65 0.7", "0 " * 9
    ages = next(own for own in ba.read_ss3(written(tmp_path, change)).samples if own.kind == "ages")
    assert (ages.readings[0, 1:] == np.eye(8)).all()


def test_a_mirrored_q_may_have_its_rows_first(tmp_path):
    changes = [
        ("data.ss", "-9999 1 1 1 1", "2005 7 1 700 0.2\n-9999 1 1 1 1"),
        (
            "control.ss",
            "2 1 0 0 0 0\n-9999 0 0 0 0 0",
            f"1 1 0 0 0 0\n2 2 1 0 0 0\n-9999 0 0 0 0 0\n{line(0)}",
        ),
    ]
    written(tmp_path, *changes)
    model = ba.CatchAtAge(ba.read_ss3(tmp_path))
    assert [own.member for own in model.named("catchability_parameter")] == ["trawl log_q"]
