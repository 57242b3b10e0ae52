"""The parts of `make validate`, `make bench` and `make studies`.

A part fills the table of its own name in the docs. It is a file of tests, or a module here whose
``main`` returns `Row`s.
"""

from typing import NamedTuple


class Part(NamedTuple):
    """Where a part's table is, and what makes it."""

    page: str
    #: A module of this package, or the path of some tests.
    source: str
    #: What the module's `main` is given.
    arguments: tuple[str, ...] = ()


def _tests(*names: str) -> dict[str, Part]:
    return {name: Part("validation.md", f"tests/validation/test_{name}.py") for name in names}


def _study(module: str, *arguments: str, page: str = "validation.md") -> Part:
    return Part(page, module, arguments)


SUITES = {
    "validate": {
        **_tests("age_readers", "donor_files", "screening", "production", "sra", "priors"),
        **_tests("names", "ss3", "sam"),
        **_tests("closed_loop", "advice", "agencies", "catch_at_age", "batches", "long_notebooks"),
    },
    "bench": {
        **{
            name: Part("performance.md", name)
            for name in (
                *("production", "priors", "names", "sra", "catch_at_age", "scaling"),
                *("retrospective", "screening", "closed_loop", "batch"),
            )
        },
        "sam": Part("performance.md", "sam", ("speed", "stan")),
    },
    "studies": {
        **_tests("diagnostics", "sampling"),
        "convergence": _study("convergence", "index", "catch"),
        "defaults": _study("defaults", page="data-poor.md"),
        "depletion": _study("depletion", page="data-poor.md"),
        "status": _study("status", page="data-poor.md"),
        "sam_stocks": _study("sam", "stocks"),
        "sam_calibration": _study("sam", "calibration"),
        "ss3_fits": _study("ss3_fits", "Simple", "Hake"),
        "process_error": _study("process_error"),
        "pooling_real": _study("pooling", "priors", "stripped", "regions"),
        "pooling_simulated": _study("pooling", "production", "ages", "misfit"),
        "convergence_ages": _study("convergence", "sra", "age", "examples"),
        **_tests("multi_stock"),
        "sablefish": _study("ss3_fits", "Sablefish"),
    },
}
