"""One self-contained HTML page for a run, and its figures as files."""

import base64
import hashlib
from pathlib import Path
from typing import NamedTuple

import jinja2
import yaml

from qmcx.results.model import Run
from qmcx.views.answers import answers
from qmcx.views.figures import Gallery, galleries
from qmcx.views.hypertext import rows_as_html
from qmcx.views.numbers import abbreviated, duration
from qmcx.views.screen import winners_table
from qmcx.views.style import render, styled
from qmcx.views.summary import summary_table
from qmcx.views.winners import outcomes

# More figures of one kind, or more lines of settings, are folded away.
OPEN_FIGURES, OPEN_SETTINGS = 4, 3
_PAGE = Path(__file__).with_name("page")
_HOW_TO_READ = {
    "profile": "Higher is better. At 1 a line gives the share of problems on which its method led.",
    "convergence": "A steeper line converges faster. Each bar is a 95% interval for that sd.",
    "time": "Lower and further left is better. Times are noisy for runs that last milliseconds.",
    "replicates": "Normal errors follow the curve on the left and the line on the right.",
}


class Image(NamedTuple):
    caption: str
    svg: str  # in base 64


class Section(NamedTuple):
    anchor: str
    title: str
    images: list[Image]
    left_out: int
    is_finding: bool
    how_to_read: str


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _section(gallery: Gallery, files: dict[str, bytes], with_pdf: bool) -> Section:
    """Draw the figures of `gallery`, add them to `files`, and return their section of the page."""
    images = []
    for number, picture in enumerate(gallery.pictures[: gallery.most], 1):
        figure, stem = picture.draw(), f"figures/{gallery.name}-{number}"
        files[f"{stem}.png"] = render(figure, "png")
        figure.set_layout_engine("none")  # it is laid out now
        files[f"{stem}.svg"] = render(figure, "svg")
        if with_pdf:
            files[f"{stem}.pdf"] = render(figure, "pdf")
        images.append(Image(picture.caption, _base64(files[f"{stem}.svg"])))
    left_out = len(gallery.pictures) - len(images)
    return Section(
        f"figures-{gallery.name}",
        gallery.title,
        images,
        left_out,
        gallery.is_finding,
        _HOW_TO_READ.get(gallery.name, ""),
    )


def report_files(run: Run, with_pdf: bool = False) -> dict[str, bytes]:
    """Return the content of each file of the report on `run`, by its path in the results folder."""
    files: dict[str, bytes] = {}
    with styled():
        sections = [_section(gallery, files, with_pdf) for gallery in galleries(run)]
    found = outcomes(run)
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"rows_as_html": rows_as_html, "abbreviated": abbreviated}
    template = environment.from_string((_PAGE / "report.html").read_text(encoding="utf-8"))
    script = (_PAGE / "sort.js").read_text(encoding="utf-8")
    page = template.render(
        run=run,
        answers=answers(run),
        table=summary_table(run, timed=True),
        winners=winners_table(run, found) if len(found) > 1 else None,
        sections=sections,
        open_figures=OPEN_FIGURES,
        open_settings=OPEN_SETTINGS,
        spec=yaml.safe_dump(run.spec, sort_keys=False, allow_unicode=True, default_flow_style=None),
        work=duration(sum(cell[0].seconds for cell in run.cells)),
        style=(_PAGE / "style.css").read_text(encoding="utf-8"),
        script=script,
        # The page's policy lets this one script run, and no other.
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )
    return {"report.html": page.encode(), **files}
