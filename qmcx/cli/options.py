"""What the declarations of several commands share: common flags, completion, and dispatch."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from importlib import import_module
from typing import TYPE_CHECKING, Any

import click

from qmcx.cli import finish_starting

if TYPE_CHECKING:
    from qmcx.runner import Scheduler

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
FORMATS = ("rich", "csv", "json", "markdown", "latex")


def _scheduler(target: str | None, wait: str | None) -> "Scheduler | None":
    from qmcx.runner import Scheduler
    from qmcx.spec import shorthand

    seconds = shorthand.wait(wait, target)
    return Scheduler(target, seconds) if target else None


def dispatch(module: str, function: str, arguments: dict[str, Any]) -> int:
    """Call `function` of the module `qmcx.cli.<module>` with `arguments`, and return its status.

    Whatever a user's code prints goes to stderr, so that stdout holds only results.
    """
    from qmcx.cli.output import Output

    output = Output(sys.stdout, arguments.pop("format", "rich"))
    if "scheduler" in arguments:
        arguments["scheduler"] = _scheduler(arguments["scheduler"], arguments.pop("wait"))
    command = getattr(import_module(f"qmcx.cli.{module}"), function)
    finish_starting()
    with redirect_stdout(sys.stderr):
        status: int = command(output, **arguments)
    output.flush()
    return status


def complete_spec(context: Any, parameter: Any, typed: str) -> list[Any]:
    from glob import escape, glob

    from qmcx.spec.files import bundled

    files = glob(f"{escape(typed)}*.y*ml") + glob(f"{escape(typed)}*/")
    return sorted({*files, *(name for name in bundled() if name.startswith(typed))})


def complete_sampler(context: Any, parameter: Any, typed: str) -> list[str]:
    from qmcx.samplers import SAMPLERS

    before, comma, last = typed.rpartition(",")
    names = [name for name, family in SAMPLERS.items() if not family.own]
    names += [f"{n}:{v}" for n in names for v in SAMPLERS[n].variants if v and ":" in last]
    return [before + comma + name for name in names if name.startswith(last)]


def integer_option(*names: str, help: str, **more: Any) -> Decorator:
    return click.option(*names, metavar="INTEGER", help=help, **more)


def together(*decorators: Decorator) -> Decorator:
    """Combine several `decorators` into one, keeping the order of their options."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


FORMAT = click.option(
    "--format",
    type=click.Choice(FORMATS, case_sensitive=False),
    default="rich",
    metavar="FORMAT",
    help="rich (for a terminal; the default), csv, json, markdown or latex.",
)
ALL = click.option("--all", "in_full", is_flag=True, help="Show the whole table, not a summary.")
SET = click.option(
    "--set",
    "sets",
    metavar="KEY=VALUE",
    multiple=True,
    help="Set a spec key, as in option.spot=90.",
)
STRICT = click.option(
    "--strict", is_flag=True, help="Exit with 1 if a row is unreliable or biased."
)
AUTO = click.option("--auto", is_flag=True, help="Pick the best method by short trial runs.")
SEED = integer_option("--seed", help="The seed of the random numbers; 0 by default.")
DIMENSION = integer_option("-d", "--dimension", help="The number of variables.")
WORKERS = together(
    integer_option("--workers", help="How many cores to use; all by default."),
    click.option(
        "--scheduler", metavar="ADDRESS", help="Use Dask: tcp://HOST:PORT, FILE.json or local."
    ),
    click.option(
        "--wait", metavar="SECONDS", help="How long to wait for a Dask worker; 600 by default."
    ),
)
