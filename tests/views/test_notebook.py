"""A real notebook in a real kernel."""

import base64

import pytest

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")
pytest.importorskip("ipykernel")

CELLS = [
    """
import qmcx, qmcx.views.notebook
qmcx.views.notebook.BAR_AFTER = 3600
results = qmcx.run({"integrand": "exp", "sampler": ["mc", "sobol"], "N": [64, 256]})
results
""",
    "results.plot()",
    """
qmcx.views.notebook.BAR_AFTER = qmcx.views.notebook.REDRAW_EVERY = 0
slow = qmcx.run({"integrand": "exp", "N": [64, 128, 256]}, workers=1)
""",
]


class Recording(nbclient.NotebookClient):
    """A notebook keeps only the last state of a display. This keeps them all."""

    def process_message(self, msg, cell, cell_index):
        if msg["msg_type"] in ("display_data", "update_display_data"):
            cell.metadata.setdefault("shown", []).append(msg["content"]["data"]["text/html"])
        return super().process_message(msg, cell, cell_index)


def test_a_table_a_plot_and_a_progress_bar(tmp_path, monkeypatch):
    for variable in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):  # so that the kernel is this Python's
        monkeypatch.setenv(variable, str(tmp_path))
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    table, figure, bar = Recording(notebook, kernel_name="python3").execute().cells
    (shown,) = table.outputs
    assert shown.data["text/html"].count("<tr>") == 5 and "Best is sobol" in shown.data["text/html"]
    (shown,) = figure.outputs
    assert base64.b64decode(shown.data["image/png"]).startswith(b"\x89PNG")
    first, *_, full, cleared = bar.metadata.shown
    assert first.startswith('<progress value="0.') and "100%, 3/3 cells" in full
    assert cleared == "" and len(bar.outputs) == 1
