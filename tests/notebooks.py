"""Executing notebooks. ``python -m tests.notebooks FILE…`` refreshes their stored output."""

import sys
import tempfile

import nbformat
from nbclient import NotebookClient


def execute(path, folder):
    """Run a notebook in `folder`, and return it without what would differ between computers."""
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": str(folder)}}
    NotebookClient(notebook, timeout=3600, record_timing=False, resources=resources).execute()
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec}
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.outputs = [output for output in cell.outputs if not _is_noise(output)]
    return notebook


def _is_noise(output):
    """Warnings name local paths, and progress bars mean nothing once stored."""
    shown = output.get("data", {})
    is_bar = "nutpie" in shown.get("text/html", "")
    return output.get("name") == "stderr" or is_bar


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            nbformat.write(execute(name, scratch), name)
