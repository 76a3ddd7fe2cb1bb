"""The example notebook runs from top to bottom, in a real kernel."""

import importlib.util
import json
import os

import pytest

from support import ROOT

NOTEBOOK = ROOT / "examples/augmentation.ipynb"


def test_the_notebook_is_stored_without_outputs():
    cells = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    assert [cell["id"] for cell in cells if cell.get("outputs")] == []


@pytest.mark.exhaustive
def test_the_notebook_runs_and_shows_its_plots_and_tables(tmp_path, monkeypatch):
    for name in "nbclient", "ipykernel", "pandas":
        if not importlib.util.find_spec(name):
            is_required = os.environ.get("CI") == "true"
            (pytest.fail if is_required else pytest.skip)(f"{name} is not installed")
    import nbclient
    import nbformat
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager

    monkeypatch.delenv("MPLBACKEND", raising=False)
    for name in "IPYTHONDIR", "JUPYTER_RUNTIME_DIR":
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(NOTEBOOK, 4)
    client = nbclient.NotebookClient(
        notebook, timeout=600, startup_timeout=300, resources={"metadata": {"path": str(tmp_path)}}
    )
    # With no folders to search, the kernel is this Python and not one that the user installed.
    client.km = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client.execute()
    nbformat.write(notebook, tmp_path / NOTEBOOK.name)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [kind for output in outputs for kind in output.get("data", {})]
    assert (shown.count("image/png"), shown.count("text/html")) == (3, 4)
    printed = "".join(output.get("text", "") for output in outputs)
    assert "32 files written" in printed
    assert "AudiofxWarning" not in printed
