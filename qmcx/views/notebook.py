"""A progress bar in a notebook. It is plain HTML, so it needs no widget extension."""

import html
import math
import sys
import time
from typing import Any

BAR_AFTER = 1.0  # seconds; a shorter run shows none
REDRAW_EVERY = 0.2  # seconds


def _in_notebook() -> bool:
    """Return whether this process is a Jupyter kernel, without importing IPython."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class NotebookBar:
    """A progress bar that does nothing outside a notebook.

    If the run is `open_ended`, as it is under a tolerance, the bar shows no percentage.
    """

    def __init__(self, cells: int, open_ended: bool) -> None:
        self.cells, self.cells_done, self.open_ended = cells, 0, open_ended
        self._started = time.monotonic()
        self._due = self._started + BAR_AFTER if _in_notebook() else math.inf
        self._display: Any = None  # IPython's handle, once the bar is shown

    def update(self, share: float) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + REDRAW_EVERY
        text = f"{self.cells_done}/{self.cells} cells, {now - self._started:.0f} s"
        bar = "<progress></progress>"
        if not self.open_ended:
            bar, text = f'<progress value="{share:.3f}"></progress>', f"{share:.0%}, {text}"
        self._show({"text/html": f"{bar} {html.escape(text)}", "text/plain": text})

    def _show(self, forms: dict[str, str]) -> None:
        if self._display is None:
            display = sys.modules["IPython"].display.display
            self._display = display(forms, raw=True, display_id=True)
        else:
            self._display.update(forms, raw=True)

    def close(self) -> None:
        """Remove the bar, so that nothing of it is left in the saved notebook."""
        if self._display is not None:
            self._show({"text/html": "", "text/plain": ""})
