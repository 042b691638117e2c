"""Rerun every study, and rewrite README.md here, its figures, and the manual's figure."""

import qmcx
from experiments import pages
from experiments.papers import bfs, hybrid, options
from experiments.papers.shared import CONFIGS
from qmcx.views.figures import galleries
from qmcx.views.style import render, styled


def main() -> None:
    with styled():
        for study in (bfs, hybrid, options):
            for name, text in study.parts():
                pages.fill(pages.beside(__file__), name, text)
                print(f"wrote {name}")
        convergence = next(galleries(qmcx.run(CONFIGS / "convergence.yaml")._run))
        image = render(convergence.pictures[0].figure, "png")
        (pages.DOCS / "figures" / "convergence.png").write_bytes(image)


if __name__ == "__main__":
    main()
