"""What a new user meets first: the help, the index of `list`, and the starters."""

import json
import math
import shlex
from pathlib import Path

import pytest

import qmcx
from qmcx.cli import commands
from qmcx.cli.commands import STARTERS, TOPICS
from qmcx.cli.help import EXAMPLES
from qmcx.integrands.distributions import FORMS


@pytest.mark.parametrize("name", commands.qmcx.commands)
def test_help_has_an_example_and_every_flag_and_fits(cli, name):
    text = cli(name, "--help").out
    flags = {flag for option in commands.qmcx.commands[name].params for flag in option.opts}
    assert {flag for flag in flags if flag[0] == "-"} <= set(text.replace(",", " ").split())
    assert f"\n  qmcx {name}" in text and max(map(len, text.splitlines())) <= 80
    assert f"\n  {name} " in cli("--help").out


def test_the_options_of_integrate_stand_in_short_groups(cli):
    groups = {part.partition(":\n")[0]: part for part in cli("integrate", "-h").out.split("\n\n")}
    assert "--bounds" in groups["The problem"] and "--abs-tol" in groups["Accuracy"]
    assert "--sampler" in groups["Method"] and "--format" in groups["Output"]
    assert max(group.count("\n  -") for group in groups.values()) <= 10


def test_the_examples_run(cli):
    """Those of `design`, `check` and `diff` need files of the user's, and `tune` is slow."""
    names = "init", "integrate", "run", "table", "points", "diagnose", "list", "schema"
    for example in dict.fromkeys(line for name in (*names, "qmcx") for line in EXAMPLES[name]):
        reply = cli(*shlex.split(example)[1:])
        assert reply.status == 0 and "warning" not in reply.err, (example, reply.err)


def test_list_is_an_index_and_each_topic_has_the_detail(cli):
    index = cli("list").out.splitlines()
    assert tuple(line.split()[0] for line in index[2:-2]) == TOPICS and "law" not in str(index)
    for topic in TOPICS:
        assert max(map(len, cli("list", topic).out.splitlines())) <= 80
    assert cli("list", "laws").out == cli("list", "Distributions").out
    assert cli("list", "nothing").status == 2


def test_each_distribution_and_config_has_a_whole_description_of_its_own(cli):
    def described(topic):
        items = json.loads(cli("list", topic, "--format", "json").out)
        return {item["name"]: item["description"] for item in items}

    distributions = described("distributions")
    assert len({distributions[name] for name in FORMS} - {""}) == len(FORMS)
    assert all(text.endswith((".", "?")) for text in described("configs").values())


# The cantilever's mean is a product of moments. The Asian call's price is from 2^20 points of
# 32 replicates with a control variate.
TRUTHS = {
    "integral": 18,
    "model": 1e6 * (2.05**4 - 1.95**4) / 0.4 / (3 * 2e-6) * (1 + (10 / 210) ** 2) / 210e9,
    "option": 6.15604,
}


@pytest.mark.parametrize("starter", STARTERS)
def test_each_starter_gives_sound_rows(cli, starter):
    assert cli("init", "--starter", starter).status == 0
    assert Path("spec.yaml").read_text() == cli("init", "-", "--starter", starter).out
    reply = cli("run", "spec.yaml", "--strict", "--workers", 1)
    assert reply.status == 0 and "warning" not in reply.err and "reject" not in reply.out
    row = qmcx.load("results/spec").rows[-1 if starter == "integral" else 0]
    assert math.isclose(row["estimate"], TRUTHS[starter], abs_tol=4 * row["se"])
    assert row["se"] < 1e-4 * TRUTHS[starter]
