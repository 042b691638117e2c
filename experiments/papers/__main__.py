"""Rerun the papers' studies, and rewrite their parts of README.md here, with its figures."""

import argparse
import warnings

import qmcx
from experiments import pages
from experiments.papers import awalee, bfs, hybrid, lecture, notes
from experiments.papers.shared import CONFIGS
from qmcx.views.style import render, styled

PARTS = bfs.PARTS | hybrid.PARTS | awalee.PARTS | lecture.PARTS | notes.PARTS


def _draw_the_manuals_figures() -> None:
    for config, figure in (("convergence", "convergence"), ("genz_suite", "profile")):
        image = render(qmcx.run(CONFIGS / f"{config}.yaml").plot(figure), "png")
        (pages.DOCS / "figures" / f"{figure}.png").write_bytes(image)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    about = f"some of {', '.join(PARTS)}; with none, all of them and the manual's figures"
    parser.add_argument("parts", nargs="*", metavar="PART", help=about)
    chosen = parser.parse_args().parts
    if unknown := [name for name in chosen if name not in PARTS]:
        parser.error(f"no part is called {unknown[0]}; choose {about}")
    warnings.simplefilter("ignore", qmcx.QmcxWarning)
    with styled():
        for name in chosen or PARTS:
            pages.fill(pages.beside(__file__), name, PARTS[name]())
            print(f"wrote {name}", flush=True)
        if not chosen:
            _draw_the_manuals_figures()


if __name__ == "__main__":
    main()
