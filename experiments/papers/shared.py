"""What the studies share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import qmcx
from qmcx.views.style import render

Parts = dict[str, Callable[[], str]]  # for each marked part of the page, what makes its text
CONFIGS = Path(__file__).parents[2] / "configs"


def rows_by(config: str, *columns: str) -> dict[Any, dict[str, Any]]:
    rows = qmcx.run(CONFIGS / f"{config}.yaml").rows
    return {tuple(row[column] for column in columns): row for row in rows}


def picture(figure: Figure, name: str, description: str) -> str:
    (Path(__file__).parent / "figures" / f"{name}.png").write_bytes(render(figure, "png"))
    return f"![{description}](figures/{name}.png)"
