"""Small baselines that release 0.2.0 wrote, for every model, contract, method and statistic.

They hold the promise that a spec keeps its numbers. They do not show that a number is right, which
is the job of the other tests. Never rewrite one, unless its number was wrong.
"""

import pytest

from tests.support import ROOT

BASELINES = sorted((ROOT / "tests/frozen/baselines").iterdir())


@pytest.mark.parametrize("baseline", BASELINES, ids=lambda folder: folder.name)
def test_a_released_spec_keeps_its_numbers(cli, baseline):
    reply = cli("check", baseline, "--workers", 1)
    assert reply.status == 0, reply.out + reply.err
