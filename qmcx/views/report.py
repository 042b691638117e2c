"""One self-contained HTML page for a run, and its figures as files."""

import base64
import hashlib
from pathlib import Path
from typing import NamedTuple

import jinja2
import yaml

from qmcx.results.model import Run
from qmcx.views.answers import answers
from qmcx.views.figures import ERROR_AGAINST_TIME, Gallery, galleries
from qmcx.views.hypertext import rows_as_html
from qmcx.views.numbers import duration
from qmcx.views.style import render, styled
from qmcx.views.summary import summary_table

MOST_OPENING_CHARTS = 2  # so that the contents stay near the top
_PAGE = Path(__file__).with_name("page")


class Image(NamedTuple):
    caption: str
    svg: str  # in base 64


class Section(NamedTuple):
    anchor: str
    title: str
    images: list[Image]
    left_out: int
    is_finding: bool


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _section(gallery: Gallery, files: dict[str, bytes]) -> Section:
    """Draw the figures of `gallery`, add them to `files`, and return their section of the page."""
    images = []
    for number, picture in enumerate(gallery.pictures[: gallery.most], 1):
        figure, stem = picture.draw(), f"figures/{gallery.name}-{number}"
        files[f"{stem}.png"] = render(figure, "png")
        figure.set_layout_engine("none")  # it is laid out now
        files[f"{stem}.svg"] = render(figure, "svg")
        images.append(Image(picture.caption, _base64(files[f"{stem}.svg"])))
    left_out = len(gallery.pictures) - len(images)
    return Section(f"figures-{gallery.name}", gallery.title, images, left_out, gallery.is_finding)


def report_files(run: Run) -> dict[str, bytes]:
    """Return the content of each file of the report on `run`, by its path in the results folder."""
    files: dict[str, bytes] = {}
    with styled():
        sections = {gallery.name: _section(gallery, files) for gallery in galleries(run)}
    against_time = sections.pop(ERROR_AGAINST_TIME, None)
    if against_time and len(against_time.images) > MOST_OPENING_CHARTS:
        images, title = against_time.images, f"{against_time.title}, continued"
        sections[ERROR_AGAINST_TIME] = against_time._replace(
            anchor="more-times", title=title, images=images[MOST_OPENING_CHARTS:]
        )
        against_time = against_time._replace(images=images[:MOST_OPENING_CHARTS], left_out=0)
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["rows_as_html"] = rows_as_html
    template = environment.from_string((_PAGE / "report.html").read_text(encoding="utf-8"))
    script = (_PAGE / "sort.js").read_text(encoding="utf-8")
    page = template.render(
        run=run,
        answers=answers(run),
        table=summary_table(run, timed=True),
        against_time=against_time,
        sections=sections.values(),
        spec=yaml.safe_dump(run.spec, sort_keys=False, allow_unicode=True, default_flow_style=None),
        work=duration(sum(cell[0].seconds for cell in run.cells)),
        style=(_PAGE / "style.css").read_text(encoding="utf-8"),
        script=script,
        # The page's policy lets this one script run, and no other.
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )
    return {"report.html": page.encode(), **files}
