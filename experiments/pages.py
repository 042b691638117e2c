"""Markdown tables, and the marked parts of the pages that the experiments rewrite."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def beside(script: str) -> Path:
    """Return the page of a script's tables: NAME.md for NAME.py, or a package's README.md."""
    path = Path(script)
    return path.with_name("README.md") if path.stem == "__main__" else path.with_suffix(".md")


def fill(path: Path, name: str, text: str) -> None:
    """Put `text` between <!-- name --> and <!-- end --> in the page at `path`."""
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    content, count = pattern.subn(lambda m: f"{m[1]}\n{text}\n\n{m[2]}", path.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{path} needs exactly one <!-- {name} --> part")
    path.write_text(content, "utf-8")
