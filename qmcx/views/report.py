"""One self-contained HTML page for a run, and its figures as files."""

import base64
from pathlib import Path

import jinja2
import yaml

from qmcx.results.model import Run
from qmcx.views.figures import galleries
from qmcx.views.hypertext import as_html
from qmcx.views.numbers import duration
from qmcx.views.style import render, styled
from qmcx.views.summary import summary_table


def report_files(run: Run) -> dict[str, bytes]:
    """Each file's content, by its path from the results folder."""
    files, sections = {}, []
    with styled():
        for title, pictures, left_out in galleries(run):
            images = []
            for name, caption, figure in pictures:
                files[f"figures/{name}.png"] = render(figure, "png")
                figure.set_layout_engine("none")  # it is laid out now
                files[f"figures/{name}.svg"] = drawing = render(figure, "svg")
                images.append((caption, base64.b64encode(drawing).decode()))
            sections.append((title, images, left_out))
    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(template).render(
        run=run,
        table=as_html(summary_table(run, timed=True)),
        sections=sections,
        spec=yaml.safe_dump(run.spec, sort_keys=False, allow_unicode=True, default_flow_style=None),
        work=duration(sum(entry.seconds for entry in run.entries)),
    )
    return {"report.html": page.encode(), **files}
