"""The assessments that ship with the package."""

import shutil
from pathlib import Path

from bayes_assess.assessment import downloads
from bayes_assess.errors import InputError, check_known
from bayes_assess.files import PathLike, shipped, staged

#: The folder of the examples whose data are fetched.
_DOWNLOADED = "downloaded"


def example_names() -> list[str]:
    """List the shipped examples."""
    homes = shipped("models"), shipped("models") / _DOWNLOADED
    return sorted({file.parent.name for home in homes for file in home.glob("*/*.toml")})


def example(name: str) -> Path:
    """Return the folder of a shipped example, such as "albacore".

    Some examples' data may not ship. They are downloaded once from their public source, or taken
    from the folder that the environment variable BAYES_ASSESS_REFERENCE names.

    Parameters
    ----------
    name : str
        The name of the example. An unknown one is refused with a list of them all.

    Returns
    -------
    pathlib.Path
        A folder that holds the example's file and its tables.

    Examples
    --------
    >>> (ba.example("albacore") / "assessment.toml").exists()
    True
    """
    check_known("example", name, example_names())
    is_shipped = (folder := shipped("models") / name).is_dir()
    return folder if is_shipped else downloads.assembled(folder.parent / _DOWNLOADED / name)


def copy_example(name: str, folder: PathLike) -> None:
    """Copy an example into `folder`, where none of its files may exist yet."""
    sources = sorted(example(name).iterdir())
    if taken := [item.name for item in sources if (Path(folder) / item.name).exists()]:
        raise InputError(f"{folder} already has {', '.join(taken)}. Choose another folder.")
    with staged(folder) as scratch:
        for item in sources:
            (shutil.copytree if item.is_dir() else shutil.copyfile)(item, scratch / item.name)
