"""Rerun every study, and rewrite the tables of docs/papers.md and the figures of the docs."""

import qmcx
from experiments import pages
from experiments.papers import bfs, hybrid, options
from experiments.papers.shared import CONFIGS, picture
from qmcx.views.figures import galleries
from qmcx.views.style import styled


def main() -> None:
    with styled():
        for study in (bfs, hybrid, options):
            for name, text in study.parts():
                pages.fill("papers.md", name, text)
                print(f"wrote {name}")
        convergence = next(galleries(qmcx.run(CONFIGS / "convergence.yaml")._run))
        picture(convergence.pictures[0].figure, "convergence", "The README's figure")


if __name__ == "__main__":
    main()
