"""The declarations of the commands `check` and `diff`."""

from typing import Any

import click

from qmcx.cli.help import Command
from qmcx.cli.options import AUTO, FORMATS, SEED, SET, WORKERS, complete_spec, dispatch, together

_LIMITS = together(
    click.option("--rtol", metavar="X", help="An estimate may move by this share of itself."),
    click.option(
        "--within",
        metavar="K",
        help="An estimate may move by K standard errors, so the seed, N or method may change.",
    ),
    click.option(
        "--sd-ratio",
        metavar="R",
        help="With --within, fail if an sd is shown to grow over R times.",
    ),
)
_FORMAT = click.option(
    "--format",
    type=click.Choice([*FORMATS, "junit"], case_sensitive=False),
    default="rich",
    metavar="FORMAT",
    help="rich (the default), markdown (for a pull request), junit, json, csv or latex.",
)


@click.command(
    cls=Command,
    headings={
        "against": "Baselines",
        "rtol": "How far results may move (by default, only by rounding)",
        "sets": "Changes to the specs",
        "workers": "Running",
        "format": "Output",
    },
)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, shell_complete=complete_spec)
@click.option(
    "--against",
    metavar="DIR",
    type=click.Path(),
    help="Compare each spec with its baseline, DIR/NAME.",
)
@click.option("--update", is_flag=True, help="Accept the new results.")
@click.option("--strict", is_flag=True, help="Fail on any caution too, such as an unreliable row.")
@together(_LIMITS, SET, SEED, AUTO, WORKERS, _FORMAT)
def check(**arguments: Any) -> int:
    """Fail if results differ from their baselines.

    With --against, each PATH is a spec or a folder of specs, which are run as they are now. Without
    it, each PATH holds saved results, whose saved specs are rerun. Any Python file that a spec
    names is run.
    """
    return dispatch("checking", "check", arguments)


@click.command(
    cls=Command,
    headings={
        "rtol": "How far results may move (by default, only by rounding)",
        "format": "Output",
    },
)
@click.argument("old", type=click.Path())
@click.argument("new", type=click.Path())
@together(_LIMITS, _FORMAT)
def diff(**arguments: Any) -> int:
    """Compare two folders of saved results.

    Nothing is run. The exit status is 1 if they differ.
    """
    return dispatch("checking", "diff", arguments)
