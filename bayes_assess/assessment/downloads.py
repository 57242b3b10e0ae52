"""The public data of examples that may not ship, pinned by commit and checksum."""

import hashlib
import os
from pathlib import Path

from bayes_assess.errors import InputError
from bayes_assess.files import atomic, read_bytes, read_toml

SOURCES = "sources.toml"
REFERENCE = "BAYES_ASSESS_REFERENCE"
_HOST = "https://raw.githubusercontent.com"


def assembled(example: Path) -> Path:
    """Return a folder in the user's cache with an example's own files, and its data."""
    import pooch

    folder, sources = (
        Path(pooch.os_cache("bayes-assess")) / example.name,
        read_toml(example / SOURCES),
    )
    reference = os.environ.get(REFERENCE)
    for source in sources["source"]:
        for name, digest in source["sha256"].items():
            target = folder / source["folder"] / name
            if target.is_file() and _digest(target.read_bytes()) == digest:
                continue
            if reference:
                _copy(Path(reference) / source["reference"] / name, target, digest)
                continue
            url = f"{_HOST}/{source['repository']}/{source['commit']}/{source['prefix']}{name}"
            try:
                pooch.retrieve(url, f"sha256:{digest}", name, target.parent)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"The example {example.name} needs public data that do not ship with the "
                    f"package, and {url} could not be fetched ({type(error).__name__}). Connect to "
                    f"the internet, or set {REFERENCE} to a folder that has "
                    f"{source['reference']}/{name}."
                ) from None
    for own in example.iterdir():
        _copy(own, folder / own.name)
    return folder


def _copy(source: Path, target: Path, digest: str | None = None) -> None:
    content = read_bytes(source)
    if digest not in (None, _digest(content)):
        raise InputError(f"{source} is not the published file: its checksum differs.")
    if not target.is_file() or target.read_bytes() != content:
        with atomic(target) as scratch:
            scratch.write_bytes(content)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
