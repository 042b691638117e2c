"""The docs' examples run, and print what the docs show.

A block that starts with `# name.py` or `# name.yaml` is saved under that name. Other Python runs,
other YAML is run as a spec, and in a console block each `$` line runs.
"""

import re
import shlex
from pathlib import Path

import pytest
import yaml

from qmcx.samplers import SAMPLERS
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_examples(page, cli):
    for language, text in blocks(page):
        if name := re.match(r"# (\S+\.(py|ya?ml))\n", text):
            Path(Path(name[1]).name).write_text(text)
            assert language == "python" or yaml.safe_load(text)
        elif language == "python":
            exec(text, {})
        elif language == "yaml":
            Path("example.yaml").write_text(text)
            assert cli("run", "example.yaml").status == 0, text
        elif language == "console":
            for command, *shown in (part.splitlines() for part in text.split("$ qmcx ")[1:]):
                reply = cli(*shlex.split(command))
                printed = iter(reply.out.splitlines())
                assert reply.status == 0, reply.err
                assert all(line in printed for line in shown if line != "..."), reply.out


@each_page
def test_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\(([^) ]+)\)", text) + re.findall(r'src="(.+?)"', text):
        file, _, anchor = target.partition("#")
        linked = page.parent / file if file else page
        assert linked.exists(), target
        assert not anchor or f"# {anchor}\n" in linked.read_text("utf-8").lower(), target


def test_every_sampler_and_variant_is_described():
    text = (ROOT / "docs/samplers.md").read_text("utf-8")
    names = {
        word
        for name, family in SAMPLERS.items()
        if not family.own
        for word in (name, *family.variants)
    }
    assert {word for word in names if word and f"`{word}`" not in text} == set()
