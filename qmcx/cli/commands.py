"""The declaration of every command and flag.

Flags' values are passed on as text, for the spec's reader to parse. The module that does a
command's work is imported only when that command runs.
"""

import re
from typing import Any

import click

from qmcx.cli.check_commands import check, diff
from qmcx.cli.help import Command, Program
from qmcx.cli.options import (
    ALL,
    AUTO,
    DIMENSION,
    FORMAT,
    SEED,
    SET,
    STRICT,
    WORKERS,
    complete_sampler,
    complete_spec,
    dispatch,
    integer_option,
    together,
)
from qmcx.version import VERSION

TOPICS = (
    "samplers",
    "integrands",
    "distributions",
    "statistics",
    "options",
    "models",
    "constructions",
    "estimators",
    "methods",
    "keys",
    "configs",
)
STARTERS = ("integral", "model", "option")  # the files in starters/


def _version(context: click.Context, parameter: Any, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        from qmcx import kernels

        click.echo(f"qmcx {VERSION} (kernels: {kernels.NAME})")
        context.exit()


_POINT_SET = together(
    integer_option("-N", "-n", "n", help="How many points; 1024 by default."),
    DIMENSION,
    SEED,
    integer_option("--replicate", help="Which replicate, from 0."),
    integer_option("--skip", help="The index of the first point."),
    SET,
)


class ExpressionCommand(Command):
    """A command whose first argument may start with a minus sign, as in -x1^2."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and re.match(r"-(?!-|[hdNnm]$|[dNnm]\d)", args[0]):
            args = [" " + args[0], *args[1:]]
        return super().parse_args(ctx, args)


class TopicName(click.Choice[str]):
    """A topic of `list`. It also accepts `laws`, the earlier name of `distributions`."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return "laws" if value.lower() == "laws" else super().convert(value, param, ctx)


@click.group(
    cls=Program,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="""\b
More help:   qmcx COMMAND --help
Completion:  eval "$(_QMCX_COMPLETE=bash_source qmcx)"   (or zsh, fish)""",
)
@click.option(
    "--version",
    is_flag=True,
    expose_value=False,
    is_eager=True,
    callback=_version,
    help="Show the version and the kernels in use.",
)
def qmcx() -> None:
    """Monte Carlo and quasi-Monte Carlo experiments: which sampler is best for a problem, and
    how sure is the number?"""


@qmcx.command(headings={"sets": "Changing the spec", "workers": "Running", "out": "Output"})
@click.argument("specs", metavar="SPEC...", nargs=-1, required=True, shell_complete=complete_spec)
@together(SET, SEED, AUTO, WORKERS)
@click.option("--dry-run", is_flag=True, help="Only count the evaluations and estimate the time.")
@click.option("--fresh", is_flag=True, help="Start again, even if an interrupted run could resume.")
@click.option("--out", metavar="DIR", type=click.Path(), help="Save here, not in results/NAME.")
@together(FORMAT, ALL, STRICT)
def run(**arguments: Any) -> int:
    """Run specs, print their tables and save the results.

    SPEC is a YAML file or the name of a bundled config.
    """
    return dispatch("running", "run", arguments)


@qmcx.command(
    headings={
        "compare": "What to compare",
        "workers": "Running",
        "by": "Summaries",
        "format": "Output",
    }
)
@click.argument("source", required=False, shell_complete=complete_spec)
@click.option(
    "--compare",
    metavar="A,B,...",
    multiple=True,
    help="The samplers to compare.",
    shell_complete=complete_sampler,
)
@together(SET, SEED, AUTO, WORKERS)
@click.option("--by", metavar="A,B", help="Give a row for each value of these columns.")
@click.option("--pivot", metavar="C", help="Give a column for each value of this one.")
@click.option("--value", metavar="V", help="Show this column's geometric mean; sd by default.")
@click.option(
    "--show",
    type=click.Choice(("rates", "efficiency"), case_sensitive=False),
    metavar="WHAT",
    help="rates (of convergence) or efficiency, as a table.",
)
@together(FORMAT, ALL, STRICT)
def table(**arguments: Any) -> int:
    """Compare samplers side by side.

    SOURCE is a spec, which is run but not saved, or saved results, which are read. With none, four
    one-dimensional integrals and a European call are used.
    """
    return dispatch("running", "table", arguments)


@qmcx.command()
@click.argument("source", metavar="SPEC", shell_complete=complete_spec)
@together(SET, SEED, WORKERS, FORMAT)
def tune(**arguments: Any) -> int:
    """Rank the methods for a spec, and print the best as lines to paste.

    Only short trial runs are made, and nothing is saved. Keys that the spec sets are kept.
    """
    return dispatch("tuning", "tune_", arguments)


qmcx.add_command(check)
qmcx.add_command(diff)


@qmcx.command(
    cls=ExpressionCommand,
    headings={
        "dimension": "The problem",
        "abs_tol": "Accuracy",
        "auto": "Method",
        "seed": "Running",
        "format": "Output",
    },
)
@click.argument("expr")
@DIMENSION
@click.option(
    "--bounds",
    metavar="LIST",
    help="One range for all variables, as in [0, inf], or one each: {x: [0, 1], y: [0, x]}.",
)
@click.option(
    "--inputs",
    metavar="DISTS",
    help="Distributions in place of bounds: normal, or {a: expon, b: normal}.",
)
@click.option(
    "--correlation",
    metavar="NUMBER",
    help="The inputs' correlation (Gaussian copula): a number or a matrix.",
)
@click.option("--statistics", metavar="A,B,...", help="mean, sd, quantile:P, cvar:P, sensitivity.")
@click.option(
    "--derived", metavar="FORMULAS", help="Functions of the outputs' means: {ratio: a / b}."
)
@click.option("--exact", metavar="NUMBER", help="The true value, if known.")
@click.option(
    "--abs-tol", metavar="NUMBER", help="Double N until the interval's half-width is this small."
)
@click.option("--rel-tol", metavar="NUMBER", help="The same, relative to the estimate.")
@integer_option("--max-N", "--max-n", "max_n", help="The N at which to give up; 2^24 by default.")
@integer_option("-N", "-n", "n", help="Points in a replicate, or the first N under a tolerance.")
@integer_option(
    "-m", help="Independent replicates, whose spread gives the error bar; 32 by default."
)
@AUTO
@click.option(
    "--sampler",
    metavar="A,B,...",
    help="sobol by default; several are compared.",
    shell_complete=complete_sampler,
)
@click.option("--interval", metavar="KIND", help="student, or robust for skew and heavy tails.")
@click.option("--importance", metavar="KIND", help="shift or adaptive, for peaks and rare events.")
@click.option("--construction", metavar="KIND", help="gradient puts the main directions first.")
@together(SEED, SET, WORKERS, FORMAT, ALL, STRICT)
def integrate(**arguments: Any) -> int:
    """Integrate an expression, with no spec.

    Its variables are x1, x2, ... or the vector x, on [0, 1] by default. EXPR may also be
    {NAME: EXPR, ...} for several outputs, a catalogue name or FILE.py:FUNCTION.
    """
    return dispatch("running", "integrate", arguments)


@qmcx.command()
@click.argument("spec", shell_complete=complete_spec)
@click.option("--out", metavar="FILE", type=click.Path(), help="Write a .csv file instead.")
@together(SET, SEED)
def design(**arguments: Any) -> int:
    """Print the inputs at which to run an outside simulator.

    Add a column for each output to the file, name it in the spec as `integrand: {data: FILE}`, and
    run the spec.
    """
    return dispatch("designing", "design", arguments)


@qmcx.command()
@click.argument("sampler", shell_complete=complete_sampler)
@_POINT_SET
@click.option("--out", metavar="FILE", type=click.Path(), help="Write a .csv or .npy file instead.")
@click.option(
    "--definition", is_flag=True, help="Print the lattice's vector or the net's matrices instead."
)
def points(**arguments: Any) -> int:
    """Print a sampler's points as CSV. The dimension is 2 by default."""
    return dispatch("pointsets", "points", arguments)


@qmcx.command(headings={"n": "A sampler's points", "only": "Measures", "plot": "Output"})
@click.argument(
    "sources",
    metavar="SAMPLER_OR_FILE...",
    nargs=-1,
    required=True,
    shell_complete=complete_sampler,
)
@_POINT_SET
@click.option("--only", metavar="A,B", help="Some of: l2, star, net, independence; or none.")
@click.option("--variation", metavar="NUMBER", help="Give the Koksma-Hlawka bound for this.")
@integer_option("--base", help="The net's base; else the least that fits N.")
@integer_option("--point", help="Test independence along this point's path, from 0.")
@integer_option("--coordinate", help="Test independence down this coordinate, from 1.")
@click.option("--plot", metavar="FILE", type=click.Path(), help="Projections: .png, .svg or .pdf.")
@click.option(
    "--coords", metavar="I,J", multiple=True, help="A pair to plot; else 1,2 and the last."
)
@FORMAT
def diagnose(**arguments: Any) -> int:
    """Measure discrepancy, net quality and independence.

    A FILE is a CSV or NPY of points in the unit cube, one a row. The L2 discrepancies are quadratic
    in N.
    """
    return dispatch("pointsets", "diagnose", arguments)


@qmcx.command()
@click.argument("folder", metavar="DIR", type=click.Path())
@click.option(
    "--figures",
    type=click.Choice(("pdf",), case_sensitive=False),
    metavar="pdf",
    help="Write every figure as a PDF file too, for a paper.",
)
def report(**arguments: Any) -> int:
    """Write DIR/report.html and its figures."""
    return dispatch("checking", "report", arguments)


@qmcx.command("list")
@click.argument("topic", required=False, metavar="[TOPIC]", type=TopicName(TOPICS, False))
@FORMAT
def list_(**arguments: Any) -> int:
    """Show the samplers, options, keys and more that a spec can name.

    With no TOPIC it prints an index of the topics.
    """
    return dispatch("listing", "list_", arguments)


@qmcx.command()
@click.argument("file", default="spec.yaml", type=click.Path())
@click.option(
    "--starter",
    type=click.Choice(STARTERS, case_sensitive=False),
    default=STARTERS[0],
    metavar="KIND",
    help="integral (the default), model (with uncertain inputs) or option.",
)
def init(**arguments: Any) -> int:
    """Write a commented starter spec.

    FILE is spec.yaml by default; - prints it.
    """
    return dispatch("listing", "init", arguments)


@qmcx.command()
def schema() -> int:
    """Print the JSON Schema of specs, for editors."""
    return dispatch("listing", "schema", {})
