"""From a screening file, or a bare table of species, to a folder of results."""

from pathlib import Path
from typing import Any

from bayes_assess.assessment.schema import Section
from bayes_assess.errors import located
from bayes_assess.files import PathLike, read_toml, staged
from bayes_assess.reporting.screening import report_screening
from bayes_assess.reporting.spreadsheets import write_csv
from bayes_assess.screening import Criterion, Screening, screen

FILE_NAME = "screening.toml"


class _Criterion(Section):
    axis: str
    weight: float = 1.0
    breaks: list[float] | None = None
    reverse: bool = False


class _Data(Section):
    species: str
    detections: str | None = None
    indices: str | None = None
    ages: str | None = None
    lengths: str | None = None


class _File(Section):
    name: str = ""
    description: str = ""
    seed: int = 0
    data: _Data
    criteria: dict[str, _Criterion] | None = None


def run_screening(path: PathLike, folder: PathLike, seed: int | None = None) -> Screening:
    """Screen, and only when every file is ready, replace the results in `folder`."""
    path = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    arguments: dict[str, Any] = {"species": path, "seed": 0}
    title, description = path.stem, ""
    if path.suffix.lower() == ".toml":
        table = read_toml(path)
        with located(path):
            file = _File.checked(table)
            criteria = {k: Criterion(**v.model_dump()) for k, v in (file.criteria or {}).items()}
        tables = file.data.model_dump(exclude_none=True)
        arguments = {role: path.parent / name.replace("\\", "/") for role, name in tables.items()}
        arguments |= {"criteria": criteria or None, "seed": file.seed}
        title, description = file.name or path.resolve().parent.name, file.description
    if seed is not None:
        arguments["seed"] = seed
    result = screen(**arguments)
    with staged(folder, keep=True) as scratch:
        write_csv(result.table, scratch / "ranking.csv")
        write_csv(result.notes, scratch / "notes.csv")
        report_screening(result, scratch / "report.html", title, description)
    return result
