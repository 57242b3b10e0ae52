"""Finding the shipped files, reading TOML, and writing without ever leaving half a result."""

import codecs
import os
import shutil
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from bayes_assess.errors import InputError

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 50_000_000
_TOML_HINTS = {
    **dict.fromkeys(["hex value", "Unescaped"], " Write a path with / and not \\."),
    "Expected newline": " Write numbers with a decimal point, and put text in quotes.",
}


def shipped(folder: Literal["models", "priors"]) -> Path:
    """Locate the example assessments or the prior library, in a wheel or in a checkout."""
    package = Path(__file__).parent
    in_wheel = package / "_shipped" / folder
    return in_wheel if in_wheel.is_dir() else package.parent / folder


def read_bytes(path: PathLike) -> bytes:
    """Read an input file, refusing one that is missing or too large before reading it."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}.")
    if (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: {size / 1e6:.0f} MB is over the limit of {MAX_FILE_BYTES / 1e6:.0f} MB."
        )
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def decode(content: bytes, name: str) -> str:
    """Decode text as editors and spreadsheets save it: UTF-8, UTF-16, UTF-32 or Windows-1252."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in content[:200]:
        # Without a mark, the zero half of each Latin character gives the byte order.
        little = content[1:200:2].count(0) > content[0:200:2].count(0)
        encodings = ["utf-16-le" if little else "utf-16-be"]
    else:
        encodings = ["utf-8-sig", "cp1252", "latin-1"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{name}: not a text file. Save it as UTF-8 text.")


def read_toml(path: PathLike) -> dict[str, Any]:
    """Read a TOML file in any encoding that `decode` knows."""
    try:
        return tomllib.loads(decode(read_bytes(path), str(path)))
    except tomllib.TOMLDecodeError as error:
        hint = next((text for word, text in _TOML_HINTS.items() if word in str(error)), "")
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None


@contextmanager
def staged(folder: PathLike) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` only if the block succeeds.

    Each file replaces its namesake atomically. Other files in `folder` are left alone.
    """
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".incomplete-", dir=folder))
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from None
    try:
        yield scratch
        written = sorted(scratch.iterdir())
        for path in written:
            if (folder / path.name).is_dir():
                raise InputError(f"Cannot write {folder / path.name}: it is a folder.")
        for path in written:
            path.replace(folder / path.name)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds."""
    path = Path(path)
    with staged(path.parent) as scratch:
        yield scratch / path.name
