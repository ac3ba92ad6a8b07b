"""The example notebook runs, and shows what it would show today."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parent.parent / "examples" / "checking-homework.ipynb"


def shown(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return [output.get("text") or output["data"]["text/plain"] for output in outputs]


def terms(text):
    """The order in which SymPy prints a sum differs between installations."""
    return sorted(text.replace(" - ", " + -").split(" + "))


def test_the_notebook_gives_its_stored_outputs(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))  # so that the kernel is this Python
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    stored = shown(notebook)
    NotebookClient(notebook, timeout=300).execute(cwd=tmp_path)
    assert [*map(terms, shown(notebook))] == [*map(terms, stored)]
    assert "{'Takens': True, 'Bogdanov': True, 'with a slip': False}" in stored
