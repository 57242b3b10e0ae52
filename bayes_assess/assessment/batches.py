"""Running many assessment files, each into its own folder.

This process reads the files and writes the results, so the workers of a cluster need no disk in
common with it.
"""

import hashlib
import json
import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_assess import __version__
from bayes_assess.advice.ensembles import Ensemble
from bayes_assess.assessment import previous, running
from bayes_assess.assessment.data import FILE_NAME
from bayes_assess.assessment.reader import Assessment, read_assessment
from bayes_assess.errors import InputError, whole_number
from bayes_assess.files import PathLike, staged
from bayes_assess.parallel import Failure, available_cores, guarded, run_tasks
from bayes_assess.reporting import overview
from bayes_assess.reporting.spreadsheets import write_csv

_RECORD = "finished.json"
_LIBRARIES = ("pymc", "pytensor", "nutpie", "numba", "numpy")
#: A folder's own name must not be one that Windows keeps for a device.
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)

_Rows = list[dict[str, Any]]


def batch(
    files: Iterable[PathLike],
    out: PathLike,
    *,
    workers: int | None = None,
    client: Any = None,
    progress: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Run each assessment file into its own folder of `out`, and return a row for each stock.

    A file without a seed gets one from its own content, so results do not depend on `workers` or
    `client`. A file whose results are complete and up to date is skipped.

    Parameters
    ----------
    files : list of path
        Assessment files, or their folders.
    out : path
        The folder for the results. It also gets summary.html and summary.csv.
    workers : int, optional
        The number of local processes, by default one for each core.
    client : object, optional
        A Dask client, or the address of a scheduler, to use in place of local processes.
    progress : callable, optional
        Called with a line of text as each file ends.

    Returns
    -------
    pandas.DataFrame
        The summary. A file that fails gets the `state` "bad input" or "failed", and the others go
        on.
    """
    out, say = Path(out), progress or (lambda line: None)
    folders = folder_names([files] if isinstance(files, str | Path) else files)
    with staged(out):  # an unwritable folder is found before any work
        cores = available_cores()
    workers = whole_number("workers", cores if workers is None else workers, at_least=1)
    workers = min(workers, len(folders))
    threads = 1 if client is not None else max(1, cores // workers)
    rows: dict[str, _Rows] = {}
    sent: list[tuple[str, str]] = []

    def ended(name: str, found: _Rows, how: str) -> None:
        rows[name] = [{"folder": name, **row} for row in found]
        say(f"[{len(rows)}/{len(folders)}] {name}: {how}")

    def failed(name: str, failure: Failure) -> None:
        state = "bad input" if failure.bad_input else "failed"
        ended(name, [{"state": state, "message": failure.message}], f"{state}: {failure.message}")

    def tasks() -> Iterator[Assessment]:
        for name, path in folders.items():
            if isinstance(assessment := guarded(read_assessment, path), Failure):
                failed(name, assessment)
                continue
            seeded = _seeded(assessment)
            if isinstance(key := guarded(partial(_fingerprint, out=out / name), seeded), Failure):
                failed(name, key)
                continue
            if (found := _finished(out / name, key)) is not None:
                ended(name, found, "unchanged")
                continue
            sent.append((name, key))
            yield replace(seeded, sampler={**seeded.sampler, "cores": threads, "progress": False})

    for position, result in run_tasks(_run, tasks(), workers=workers, client=client):
        name, key = sent[position]
        if not isinstance(result, Failure):
            result = guarded(lambda done: _store(out / name, key, *done), result)  # noqa: B023
        if isinstance(result, Failure):
            failed(name, result)
        else:
            ended(name, result, result[0]["state"])
    table = pd.DataFrame([row for name in folders for row in rows[name]], columns=overview.COLUMNS)
    table = table.astype({"year": "Int64"}).fillna({"message": ""})
    with staged(out, keep=True) as scratch:
        write_csv(table, scratch / "summary.csv")
        overview.write_page(table, scratch / "summary.html")
    return table


def folder_names(files: Iterable[PathLike]) -> dict[str, Path]:
    """Name each file's folder after the file, or after the folder of an assessment.toml."""
    paths = [Path(file) / FILE_NAME if Path(file).is_dir() else Path(file) for file in files]
    distinct = {path.resolve(): path for path in paths}
    if not distinct:
        raise InputError("A batch needs at least one assessment file.")
    names = {
        path: re.sub(r"[^\w-]+", "-", path.parent.name if path.name == FILE_NAME else path.stem)
        for path in distinct
    }
    names = {path: name.strip("-")[:60] or "stock" for path, name in names.items()}
    counts = Counter(name.lower() for name in names.values())
    return {
        name
        if counts[name.lower()] == 1 and not _RESERVED.fullmatch(name)
        else f"{name}-{_digest(bytes(path))[:8]}": distinct[path]
        for path, name in names.items()
    }


def _seeded(assessment: Assessment) -> Assessment:
    sampler = {k: v for k, v in assessment.sampler.items() if k not in ("cores", "progress")}
    seed = int(_digest(_json(assessment.model.to_dict()))[:7], 16)
    return replace(assessment, sampler={"seed": seed} | sampler)


def _fingerprint(assessment: Assessment, out: Path) -> str:
    """Digest all that results depend on. Comments, and how a table is laid out, are no part."""
    versions = [__version__, *map(version, _LIBRARIES)]
    inputs = dict(vars(assessment))
    if assessment.previous:
        files = previous.files_of(assessment.previous, out)
        inputs["previous"] = {path.name: _digest(path.read_bytes()) for path in files}
    return _digest(_json([inputs, versions]))


def _json(value: Any) -> bytes:
    def plain(item: Any) -> Any:
        return item.to_dict() if hasattr(item, "to_dict") else item.model_dump()

    return json.dumps(value, default=plain).encode()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _run(assessment: Assessment) -> tuple[_Rows, dict[str, bytes]]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        results = running.run(assessment, folder, workers=1, keep=False)
        contents = {
            path.relative_to(folder).as_posix(): path.read_bytes()
            for path in Path(folder).rglob("*.*")
        }
    failures = [
        check.check for result in results.diagnostics for check in result.checks if not check.passed
    ]
    combined = results.scenarios if isinstance(results.scenarios, Ensemble) else None
    year = assessment.status["year"]
    return overview.rows(results.fit, year, results.converged, failures, combined), contents


def _store(folder: Path, key: str, rows: _Rows, contents: dict[str, bytes]) -> _Rows:
    """Write the results, with the record that vouches for them."""
    for leftover in folder.glob(".incomplete-*"):  # of a run that was killed
        shutil.rmtree(leftover, ignore_errors=True)
    digests = {name: _digest(content) for name, content in sorted(contents.items())}
    record = json.dumps({"inputs": key, "files": digests, "rows": rows}, indent=1).encode()
    with staged(folder, outdated=running.outdated(folder), keep=True) as scratch:
        for name, content in {**contents, _RECORD: record}.items():
            (path := _inside(scratch, name)).parent.mkdir(exist_ok=True)
            path.write_bytes(content)
    return rows


def _inside(folder: Path, name: str) -> Path:
    """Return where a result belongs, whatever a worker or a record calls it."""
    return (folder / "figures" if name.startswith("figures/") else folder) / Path(name).name


def _finished(folder: Path, key: str) -> _Rows | None:
    """Return the rows of results that are of these inputs, and whole."""
    try:
        record = json.loads((folder / _RECORD).read_bytes())
        whole = record["inputs"] == key and all(
            _digest(_inside(folder, name).read_bytes()) == digest
            for name, digest in record["files"].items()
        )
        return [dict(row) for row in record["rows"]] if whole else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
