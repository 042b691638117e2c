"""The docs' examples run, and print what the docs show.

A block that starts with `# name.py` or `# name.yaml` is saved under that name. Other Python runs,
other YAML is run as a spec, and in a console block each `$` line runs. The commands of an `sh`
block install things or need other machines, so there qmcx's are only parsed, as are those in prose.
"""

import re
import shlex
import shutil
from pathlib import Path

import click
import pytest
import yaml
from scipy import stats

import qmcx
from experiments import reference
from qmcx.cli import commands
from qmcx.integrands.catalogue import CATALOGUE
from qmcx.spec.files import bundled
from tests.support import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
STUDIES = sorted((ROOT / "experiments").rglob("*.md"))
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
each_page = pytest.mark.parametrize(
    "page", PAGES + STUDIES, ids=lambda page: str(page.relative_to(ROOT))
)


def blocks(page):
    return BLOCK.findall(page.read_text("utf-8"))


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def links(page):
    text = re.sub(r"`[^`]+`", "code", prose(page))
    return re.findall(r"\]\(([^) ]+)\)", text) + re.findall(r'src="(.+?)"', text)


def anchors(page):
    """As GitHub makes them: lower case, without punctuation, and with hyphens for spaces."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def run_spec(text, cli):
    Path("example.yaml").write_text(text, "utf-8")
    reply = cli("run", "example.yaml")
    assert reply.status == 0, text + reply.err


def run_session(text, cli):
    before, *parts = text.split("$ qmcx ")
    assert not before
    for command, *shown in (part.splitlines() for part in parts):
        reply = cli(*shlex.split(command))
        printed = iter(reply.out.splitlines())
        assert reply.status == 0, reply.err
        assert all(line in printed for line in shown if line != "..."), reply.out


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_examples(page, cli):
    shutil.copytree(ROOT / "configs", "configs")
    for language, text in blocks(page):
        if name := re.match(r"# (\S+\.(py|ya?ml))\n", text):
            Path(Path(name[1]).name).write_text(text, "utf-8")
            assert language == "python" or yaml.safe_load(text)
        elif language == "python":
            exec(text, {})
        elif language == "yaml":
            run_spec(text, cli)
        elif language == "console":
            run_session(text, cli)
        else:
            assert language in ("sh", "text")


def test_the_calls_in_the_tables_of_the_python_page(cli):
    names = {"qmcx": qmcx, "stats": stats, "f": lambda x: x[:, 0] * x[:, 1]}
    calls = re.findall(r"\| `(qmcx\.[^`]+|option:[^`]+)` \|", prose(DOCS / "python.md"))
    assert len(calls) > 10
    for call in calls:
        if call.startswith("option:"):
            run_spec(f"{call}\nN: 256", cli)
        else:
            assert eval(call, names) is not None


@each_page
def test_commands_that_are_only_mentioned_exist(page):
    mentioned = re.findall(r"`qmcx ([a-z][^`]*)`", prose(page))
    for language, text in blocks(page):
        if language == "sh":
            mentioned += re.findall(r"^qmcx (.+)", text, re.MULTILINE)
    for line in mentioned:
        name, *words = shlex.split(line)
        command = commands.qmcx.commands[name]
        # This refuses an unknown flag, and lets a missing argument pass.
        given, _, _ = command.make_parser(click.Context(command)).parse_args(words)
        if name == "run" and words and re.fullmatch(r"[a-z_0-9]+", words[0]):
            assert given["specs"][0] in bundled(), line


@each_page
def test_links_lead_somewhere(page):
    for target in links(page):
        file, _, anchor = target.partition("#")
        linked = page.parent / file if file else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), target


def test_the_readme_leads_to_every_page():
    linked = {target.partition("#")[0] for target in links(ROOT / "README.md")}
    assert {f"docs/{page.name}" for page in DOCS.glob("*.md")} - linked == set()


def test_the_manual_leads_to_every_study():
    linked = {
        (page.parent / link.partition("#")[0]).resolve() for page in PAGES for link in links(page)
    }
    assert {study.resolve() for study in STUDIES} - linked == set()


def test_the_reference_is_current():
    text = reference.PAGE.read_text("utf-8")
    shown = dict(re.findall(r"<!-- (\w+) -->\n\n(.*?)\n\n<!-- end -->", text, re.DOTALL))
    current = {mark: table() for mark, table in reference.TABLES.items()}
    assert shown == current, "run: python -m experiments.reference"


@pytest.mark.parametrize("name", reference.EXPRESSIONS)
def test_the_reference_spells_out_the_catalogues_own_function(name):
    entry = CATALOGUE[name]
    inputs = dict(zip(entry.names, entry.inputs, strict=True)) or None
    written = qmcx.integrate(reference.EXPRESSIONS[name], entry.dimension, inputs=inputs, N=64)
    assert written.estimate == pytest.approx(qmcx.integrate(name, N=64).estimate, rel=1e-12)
