"""Finding the shipped files, reading TOML, and writing without ever leaving half a result."""

import codecs
import os
import secrets
import shutil
import time
import tomllib
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, Literal

from bayes_assess import code_pages
from bayes_assess.errors import InputError, InputWarning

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
    """Decode text as editors and spreadsheets save it: UTF-8, UTF-16, UTF-32 or a code page."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in content[:200]:
        # Without a mark, the zero half of each Latin character gives the byte order.
        little = content[1:200:2].count(0) > content[0:200:2].count(0)
        encodings = ["utf-16-le" if little else "utf-16-be"]
    else:
        encodings = ["utf-8-sig", "a code page"]
    for encoding in encodings:
        try:
            text = content.decode(encoding) if "utf" in encoding else _in_code_page(content, name)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{name}: not a text file. Save it as UTF-8 text.")


def _in_code_page(content: bytes, name: str) -> str:
    text, script = code_pages.decode(content)
    if script and b"\0" not in content:
        warnings.warn(
            f"{name} is not UTF-8, and is read as {script}. If its names look wrong, save it as "
            "UTF-8.",
            InputWarning,
            stacklevel=2,
        )
    return text


def read_toml(path: PathLike) -> dict[str, Any]:
    """Read a TOML file in any encoding that `decode` knows."""
    try:
        return tomllib.loads(decode(read_bytes(path), str(path)))
    except tomllib.TOMLDecodeError as error:
        hint = next((text for word, text in _TOML_HINTS.items() if word in str(error)), "")
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None


@contextmanager
def staged(
    folder: PathLike, *, outdated: Collection[str] = (), keep: bool = False
) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` only if the block succeeds.

    Either every file replaces its namesake, or none does. The `outdated` files of `folder` go with
    them, and others are left alone. With `keep`, files that cannot be moved in, or were written
    before an error, are kept in a new folder that the error names.
    """
    folder = Path(folder)
    # Not `mkdtemp`: on Windows its files would stay closed to the user's colleagues.
    scratch = folder / f".incomplete-{secrets.token_hex(4)}"
    try:
        scratch.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from None
    rescued = None
    try:
        yield scratch
        _move_in(scratch, folder, outdated)
    except Exception as error:
        if keep and any(scratch.iterdir()):
            rescued = _set_aside(scratch, folder)
            remark = f"{folder} is unchanged. What this run had finished is in {rescued}."
            if isinstance(error, InputError):
                raise InputError(f"{error} {remark}") from None
            error.add_note(remark)
        raise
    finally:
        if rescued != scratch:
            shutil.rmtree(scratch, ignore_errors=True)


def _move_in(scratch: Path, folder: Path, outdated: Collection[str]) -> None:
    """Replace the files one by one, and undo that if one is refused, as an open one is."""
    written = sorted(p.relative_to(scratch).as_posix() for p in scratch.rglob("*") if p.is_file())
    gone = [name for name in outdated if name not in written and (folder / name).is_file()]
    for name in (name for name in written if (folder / name).is_dir()):
        raise InputError(f"Cannot write {folder / name}: it is a folder.")
    earlier, done = scratch / ".earlier", []
    new_folders = [own for own in {(folder / name).parent for name in written} if not own.exists()]
    try:
        for name in (*gone, *written):
            if (folder / name).is_file() and len(written + gone) > 1:
                (earlier / name).parent.mkdir(parents=True, exist_ok=True)
                _duplicate(folder / name, earlier / name)
            if name in gone:
                (folder / name).unlink()
            else:
                (folder / name).parent.mkdir(exist_ok=True)
                _patiently(scratch / name, folder / name)
            done.append(name)
    except BaseException as error:
        for moved in reversed(done):
            if moved in written:
                _patiently(folder / moved, scratch / moved)
            if (earlier / moved).exists():
                _patiently(earlier / moved, folder / moved)
        shutil.rmtree(earlier, ignore_errors=True)
        for own in new_folders:
            with suppress(OSError):
                own.rmdir()
        if not isinstance(error, OSError):
            raise
        raise InputError(
            f"Cannot replace {folder / name}: {error.strerror or error}. Is it open in another "
            "program, such as Excel?"
        ) from None


def _duplicate(source: Path, target: Path) -> None:
    if os.name == "posix":  # on Windows, a link to an open file could not be removed
        with suppress(OSError):
            return os.link(source, target)
    shutil.copy2(source, target)
    return None


def _patiently(source: Path, target: Path) -> None:
    """Move a file. A virus scanner or a synchronising program may hold it for a moment."""
    for pause in (0.05, 0.2, 0.5):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def _set_aside(scratch: Path, folder: Path) -> Path:
    """Move the scratch folder beside `folder`, under a name that is free. Return where it is."""
    folder = folder.resolve()
    names = (f"{folder.name}-new{f'-{i}' if i > 1 else ''}" for i in count(1))
    free = next(folder.parent / name for name in names if not (folder.parent / name).exists())
    for target in (free, folder / free.name):
        with suppress(OSError):
            return scratch.rename(target)
    return scratch


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds."""
    path = Path(path)
    with staged(path.parent) as scratch:
        yield scratch / path.name
