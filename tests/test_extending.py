"""The examples of docs/architecture.md work in a copy of the package, by the steps it gives."""

import json
import os
import re
import shutil

import pytest

from tests.support import CALL, ROOT, assert_near, process

PAGE = (ROOT / "docs/architecture.md").read_text("utf-8")
# Each example's class, with its folder, its registry and the entry that it follows there.
HOMES = {
    "CallSpread": ("finance/contracts", "finance/contracts/__init__.py", "Custom"),
    "Halves": ("estimators", "registry.py", "Adaptive"),
    "Richtmyer": ("samplers", "samplers/__init__.py", "Own"),
}


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    home = tmp_path_factory.mktemp("extended")
    shutil.copytree(ROOT / "qmcx", home / "qmcx")
    for code in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        name = re.search(r"^class (\w+)", code, re.MULTILINE)[1]
        folder, listing, neighbour = HOMES[name]
        (home / "qmcx" / folder / "example.py").write_text(code)
        registry = home / "qmcx" / listing
        text, count = re.subn(rf"(?m)^ +{neighbour},$", rf"\g<0> {name},", registry.read_text())
        assert count == 1
        registry.write_text(f"from qmcx.{folder.replace('/', '.')}.example import {name}\n{text}")

    def run(**spec):
        (home / "s.yaml").write_text(json.dumps(spec))
        environment = os.environ | {"PYTHONPATH": str(home)}
        reply = process("table", "s.yaml", "--format", "json", cwd=home, env=environment)
        assert reply.returncode == 0, reply.stderr
        return json.loads(reply.stdout)

    return run


def test_the_three_examples_work_together_and_under_another_model(extended):
    merton = {"name": "merton", "intensity": 1, "jump_mean": -0.1, "jump_sd": 0.1}
    option = CALL | {"type": "call_spread", "cap": 60, "model": ["gbm", merton]}
    results = extended(option=option, estimator="halves", sampler="richtmyer", N=2048)
    assert len(results) == 2 and results[0]["exact"] != results[1]["exact"]
    for result in results:
        assert_near(result, result["exact"])
        assert result["vrf"] > 10 and result["n_used"] == 2048
