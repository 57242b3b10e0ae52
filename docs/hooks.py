"""MkDocs hooks: find the lazily exported names, and link to files outside the manual."""

import json
import re
import sys
from pathlib import Path
from pkgutil import resolve_name

from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT))

from tests import public_interface  # noqa: E402

ITEMS = dict(public_interface.public())


def on_files(files, config):
    """Ship the notebooks with the site."""
    for path in ROOT.glob("notebooks/*.ipynb"):
        files.append(File.generated(config, f"notebooks/{path.name}", abs_src_path=str(path)))


def on_page_markdown(markdown, **_):
    """Point each ``::: ba.name`` at its definition, and show only the public members."""
    markdown = markdown.replace("](../notebooks/", "](notebooks/")
    return re.sub(r"^::: (\S+)$", _directive, markdown, flags=re.MULTILINE)


def _directive(match):
    path = match[1]
    if path.startswith("ba."):
        item, heading = ITEMS[path.removeprefix("ba.")], path
        path = f"{item.__module__}.{item.__name__}" if callable(item) else "bayes_assess" + path[2:]
    else:
        item, heading = resolve_name(path), path.rpartition(".")[2]
    members = [name for name, _ in public_interface.members(item)]
    options = {"heading": heading, "toc_label": heading.rpartition(".")[2], "members": members}
    return f"::: {path}\n    options: {json.dumps(options)}"
