"""An invented Stock Synthesis model: two sexes, a fishery that discards, and a survey."""

import numpy as np

YEARS, AGES, EDGES = np.arange(2001, 2013), np.arange(9), np.arange(10.0, 70, 5)
CATCH = np.array([20, 35, 50, 70, 90, 110, 120, 100, 80, 60, 50, 50.0])
INDEX = np.array([1500, 1480, 1400, 1350, 1200, 1100, 1000, 900, 880, 900, 930, 950.0])
DEVIATIONS = np.round(0.3 * np.sin(np.arange(12.0)), 3)
LENGTHS = np.array([0, 0, 1, 2, 4, 7, 9, 9, 7, 4, 2, 1.0])
#: M, the two lengths, k, the two CVs, and weight at length; for each sex.
BIOLOGY = [[0.3, 20, 55, 0.3, 0.1, 0.08, 1e-5, 3], [0.35, 20, 50, 0.35, 0.1, 0.08, 1e-5, 3]]
#: The fishery's logistic and retention curves, then the survey's logistic curve by age.
SELECTIVITY = [35, 10, 30, 3, 10, 0, 2, 1.5]
LOG_R0, STEEPNESS, SIGMA = 7.3, 0.7, 0.4


def _words(*values):
    return " ".join(f"{value:g}" for value in np.hstack(values))


def line(value, low=-99, high=99, phase=-1, varying="0 0 0 0 0 0 0"):
    return f"{low} {high} {value} 0 0 0 {phase} {varying}"


def _data():
    ages = [0, 8, 12, 9, 6, 4, 2, 3]
    rows = [
        *("2001", "2012", "1", "12", "2", "1 # spawning month", "2", "8", "1 # areas", "2"),
        *("1 -1 1 1 0 trawl", "3 1 1 1 0 survey"),
        *(f"{year} 1 1 {catch} 0.01" for year, catch in zip(YEARS, CATCH, strict=True)),
        *("-9999 0 0 0 0", "1 1 0 0", "2 1 0 0"),
        *(f"{year} 7 2 {value} 0.2" for year, value in zip(YEARS, INDEX, strict=True)),
        *("-9999 1 1 1 1", "1", "1 2 -2", "2008 7 1 0.08 0.3", "-9999 0 0 0 0", "0"),
        *("2", "5", "10", "65", "1", *["-1 1e-7 0 0 0 0 1"] * 2, "12", _words(EDGES)),
        *(_words(year, 7, 1, 3, 2, 40, LENGTHS, np.roll(LENGTHS, -1)) for year in YEARS[::3]),
        _words(-9999, np.zeros(29)),
        *("8", _words(AGES[1:]), "1", _words(AGES + 0.5), _words(0.3 + 0.05 * AGES)),
        *(*["-1 1e-7 0 0 0 0 1"] * 2, "1"),
        *(_words(year, 7, 2, 3, 0, 1, -1, -1, 30, ages, ages) for year in YEARS[1::3]),
        _words(2010, 7, 2, 1, 0, 1, 7, 8, 10, 0, 1, 4, 3, 1, 1, np.zeros(10)),
        _words(-9999, np.zeros(24)),
        *("0", "0", "0", "0 # tags", "0", "0", "999"),
    ]
    return "\n".join(rows) + "\n"


def _control():
    female, male = ([line(value) for value in own] for own in BIOLOGY)
    female[2] = line(55, 40, 70, 2)
    curves = [line(value) for value in SELECTIVITY]
    curves[0], curves[6] = line(35, 20, 50, 2), line(2, 0.5, 5, 2)
    rows = [
        *("0", "1 # growth patterns", "1 # platoons", "4", "1", "1", "0", "1 1 1 0"),
        *("1", "1", "2007 2012", "1", "1 1 1 1 1"),
        *("0", "1", "1", "8", "-998", "0", "0", "0", "1", "1", "1", "0", "1"),
        *(*female, *map(line, (40, -0.3, 1, 0)), *male, line(1), line(0.5), _words(np.zeros(10))),
        *("3 # curve", "0", "0", line(LOG_R0, 5, 10, 1), *map(line, (STEEPNESS, SIGMA, 0, 0))),
        *("2", "2001", "2012", "2", "0", "0.3", "-2001", "3 # F method", "3", "5"),
        *("2 1 0 0 0 0", "-9999 0 0 0 0 0", line(0, -3, 3, 1)),
        *("1 1 0 0", "0 0 0 0", "0 0 0 0 # by age", "12 0 0 0", *curves),
        *("0 # 2D-AR", "0", "-9999 1 0", "1", "1", "-9999 1 1 1 1", "0", "999"),
    ]
    return "\n".join(rows) + "\n"


def _estimates():
    sections = {
        "MGparm": [*BIOLOGY[0], 40, -0.3, 1, 0, *BIOLOGY[1], 1, 0.5],
        "SRparm": [LOG_R0, STEEPNESS, SIGMA, 0, 0],
        "recdev2": DEVIATIONS,
        "Fcast_recruitments": [0],
        "Q_parm": [0],
        "selparm": SELECTIVITY,
        "checksum999": [999],
    }
    return "".join(f"# {name}:\n{_words(*values)}\n" for name, values in sections.items())


def written(folder, *changes):
    """Write the model. Each change is a file's name, some of its text, and what replaces that."""
    starter = "data.ss control.ss 0 0 1 0 0 0 1 1 0 10 0 1 0 -1 -1 0 1e-4 0 1 1 1 1 3 0 3.30"
    files = {
        "starter.ss": starter.replace(" ", "\n") + "\n",
        "forecast.ss": "1\n2\n0.45\n0.4\n0 0 0 0 0 0 0 0 0 0\n1\n0\n",
        "data.ss": _data(),
        "control.ss": _control(),
        "ss3.par": _estimates(),
    }
    for name, old, new in changes:
        assert files[name].count(old) == 1, old
        files[name] = files[name].replace(old, new)
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder
