"""Markdown tables, and the marked parts of docs pages that the experiments rewrite."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def fill(page: str, name: str, text: str) -> None:
    """Replace what stands between <!-- name --> and <!-- end -->."""
    path = DOCS / page
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    content, count = pattern.subn(lambda m: f"{m[1]}\n{text}\n\n{m[2]}", path.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{path} needs exactly one <!-- {name} --> part")
    path.write_text(content, "utf-8")
