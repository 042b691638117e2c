"""The layout of `--help`: examples first, then commands and options under headings."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

# A command that is not named here is listed last.
COMMAND_GROUPS = {
    "Get an answer": ("integrate", "run", "report"),
    "Compare methods": ("table", "tune"),
    "Write a spec": ("init", "list", "schema", "design"),
    "Check saved results": ("check", "diff"),
    "Look at point sets": ("points", "diagnose"),
}

EXAMPLES = {
    "qmcx": (
        'qmcx integrate "exp(-sum(x^2))" -d 5 --abs-tol 1e-7',
        "qmcx run european_call",
        "qmcx table --compare bfs,halton,mc",
    ),
    "integrate": (
        'qmcx integrate "x^2" --bounds 0,3',
        'qmcx integrate "exp(-sum(x^2))" -d 5 --abs-tol 1e-7',
        'qmcx integrate "a * b" --inputs "{a: expon, b: uniform}" --statistics mean,sd',
    ),
    "run": ("qmcx run european_call", "qmcx run spec.yaml --set N=2^12 --out results/small"),
    "table": (
        "qmcx table --compare bfs,halton,mc",
        "qmcx table results/european_call --all",
        "qmcx table genz_suite --by family --pivot sampler --value sd",
    ),
    "tune": ("qmcx tune spec.yaml",),
    "check": (
        "qmcx check specs --against baselines",
        "qmcx check specs --against baselines --update",
        "qmcx check specs --against baselines --seed 7 --within 4 --sd-ratio 2",
    ),
    "diff": ("qmcx diff results/before results/after --within 4",),
    "design": ("qmcx design spec.yaml --out runs.csv",),
    "points": ("qmcx points sobol -N 256 -d 4 --out points.csv",),
    "diagnose": ("qmcx diagnose mc halton -N 256 -d 4 --plot projections.png",),
    "report": ("qmcx report results/european_call",),
    "list": ("qmcx list", "qmcx list samplers"),
    "init": ("qmcx init", "qmcx init asian.yaml --starter option"),
    "schema": ("qmcx schema",),
}


class Command(click.Command):
    """A command whose help has examples, and whose options may be in groups.

    `headings` maps the name of the first option of each group to that group's heading.
    """

    def __init__(self, *given: Any, headings: Mapping[str, str] | None = None, **more: Any) -> None:
        super().__init__(*given, **more)
        self.headings = headings or {}

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_help_text(ctx, formatter)
        if examples := EXAMPLES.get(self.name or ""):
            with formatter.section("Examples" if len(examples) > 1 else "Example"):
                for example in examples:
                    formatter.write(f"  {example}\n")  # never wrapped, so that it can be pasted

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        heading = "Options"
        for parameter in self.get_params(ctx):
            heading = self.headings.get(parameter.name or "", heading)
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(heading, []).append(record)
        _write_groups(groups, formatter)


class Program(Command, click.Group):
    """The program itself, whose commands are listed by what they are for."""

    command_class = Command

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        placed = {name for names in COMMAND_GROUPS.values() for name in names}
        others = [name for name in self.commands if name not in placed]
        groups = {
            heading: [
                (name, self.commands[name].get_short_help_str(formatter.width))
                for name in names
                if name in self.commands
            ]
            for heading, names in {**COMMAND_GROUPS, "Other commands": others}.items()
        }
        _write_groups(groups, formatter)
        super().format_options(ctx, formatter)


def _write_groups(
    groups: Mapping[str, Sequence[tuple[str, str]]], formatter: click.HelpFormatter
) -> None:
    """Write each group's names and meanings under its heading, aligned across all the groups."""
    width = max(len(name) for records in groups.values() for name, _ in records)
    for heading, records in groups.items():
        if records:
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), meaning) for name, meaning in records])
