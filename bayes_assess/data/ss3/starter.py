"""The starter and forecast files."""

from pathlib import Path
from typing import NamedTuple

from bayes_assess.data.ss3.stream import Refusals, Stream
from bayes_assess.errors import InputError


class Starter(NamedTuple):
    """What the starter file says of the model."""

    data: Path
    control: Path
    #: Whether the parameters start from ss3.par.
    uses_estimates: bool
    last_phase: int
    #: The ages of the reported F, if it is a mean.
    F_ages: list[int] | None


def found(folder: Path, *names: str) -> Path | None:
    """Return the first of some files that the folder has, in any letter case."""
    for name in names:
        path = folder / name.replace("\\", "/")
        near = sorted(path.parent.iterdir()) if path.parent.is_dir() else []
        for own in [path, *(other for other in near if other.name.lower() == path.name.lower())]:
            if own.is_file():
                return own
    return None


def is_ss3(folder: Path) -> bool:
    """Say whether a folder holds a Stock Synthesis model."""
    return found(folder, "starter.ss") is not None


def required(folder: Path, *names: str) -> Path:
    """As `found`, for a file that must be there."""
    if (path := found(folder, *names)) is None:
        raise InputError(f"{folder} has no {' or '.join(names)}, which Stock Synthesis needs.")
    return path


def read_starter(folder: Path, refusals: Refusals) -> Starter:
    """Read starter.ss."""
    file, paths = Stream(required(folder, "starter.ss")), []
    for what in ("the name of the data file", "the name of the control file"):
        if (path := found(folder, name := file.word(what))) is None:
            raise file.line.error(f"expected {what}, but the folder has no '{name[:80]}'.")
        paths.append(path)
    uses_estimates = bool(file.whole("the source of initial values", 0, 1))
    file.whole("the detail on screen", 0, 2)
    if file.whole("the detail of the report", 0, 3) == 3:
        while file.number("a table of the report") != -999:
            pass
    for what, highest in {"checkup": 1, "parmtrace": 4, "cumreport": 2, "prior_like": 1}.items():
        file.whole(f"the switch {what}", 0, highest)
    file.whole("the switch for soft bounds", 0, 1)
    file.whole("the number of data files to write", 0, 10**6)
    last_phase = file.whole("the last phase", -1, 10**6)
    file.numbers("the MCMC burn-in and thinning", 2)
    file.number("the jitter", 0, 1)
    file.numbers("the years of the report of errors", 2)
    file.numbers("a year with reported errors", file.whole("the number of such years", 0, 1000))
    file.number("the criterion of convergence", 1e-300, 0.999)
    if file.whole("the retrospective year", -1000, 0):
        refusals.add(file.line, "a retrospective year. Set it to 0, and ask for the diagnostic")
    file.whole("the first age of summary biomass", 0, 200)
    file.numbers("the basis of depletion", 2)
    file.whole("the basis of SPR", 0, 5)
    F_ages = None
    if file.whole("the units of the reported F", 0, 5) >= 4:
        first = file.whole("the first age of the reported F", 0, 200)
        F_ages = [first, file.whole("the last age of the reported F", first, 200)]
    file.number("the basis of the reported F", 0)
    file.finish(3.30, skipping=True)
    return Starter(*paths, uses_estimates, last_phase, F_ages)  # type: ignore[call-arg,arg-type]


def read_targets(folder: Path, refusals: Refusals) -> dict[str, float]:
    """Return the proxies of forecast.ss: the target `spr`, and any target `depletion`."""
    file = Stream(required(folder, "forecast.ss"))
    benchmarks = file.whole("the switch for benchmarks", 0, 3)
    if file.whole("the basis of MSY", 0, 5) == 5:  # economic inputs come before the targets
        refusals.add(file.line, "economic inputs to the forecast")
        return {}
    spr, depletion = (
        file.number("the SPR target", 0.01, 0.99),
        file.number("the biomass target", -1, 1),
    )
    if benchmarks == 3:
        file.number("the limit on biomass", -1, 1)
    for _ in range(10):
        file.whole("a year of the benchmarks", -9999, 9999)
    file.whole("the basis of relative F", 1, 2)
    if file.whole("the kind of forecast", -1, 5) > 0:
        file.finish(skipping=True)
    return {"spr": spr} | ({"depletion": depletion} if 0 < depletion < 1 else {})
