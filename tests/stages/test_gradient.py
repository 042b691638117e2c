"""`construction: gradient`."""

import math
import os

import numpy as np
import pytest
import yaml
from scipy import stats

import qmcx
from qmcx.problems.transforms.rotation import Rotation
from tests.support import CALL, assert_near, process, refusal, row, rows

NORMAL = {"dist": "norm"}


@pytest.mark.parametrize("count", [1, 3, 12])
def test_a_rotation_is_orthogonal_and_reaches_its_directions(count):
    directions = stats.ortho_group.rvs(12, random_state=count)[:, :count]
    rotation = Rotation(directions)
    matrix = rotation.forward(np.eye(12))
    np.testing.assert_allclose(rotation.back(matrix), np.eye(12), atol=1e-14)
    np.testing.assert_allclose(np.abs(matrix[:, :count].T @ directions), np.eye(count), atol=1e-4)
    np.testing.assert_array_equal(Rotation(-directions).forward(np.eye(12)), matrix)


def test_a_function_of_one_direction_becomes_one_dimensional():
    wide = qmcx.integrate("cos(sum(x) / sqrt(d))", 30, inputs=NORMAL, construction="gradient")
    narrow = qmcx.integrate("cos(x1)", inputs=NORMAL)
    assert_near(wide.row, math.exp(-0.5))
    assert wide.se < 3 * narrow.se
    assert wide.row["construction"] == "gradient"


def test_a_step_function_is_turned_by_its_mean_gradient():
    spec = {"integrand": {"expr": "sum(x) / 4 > 0.5", "inputs": NORMAL}, "dimension": 16}
    turned = row(**spec, construction="gradient")
    assert_near(turned, stats.norm.sf(0.5))
    assert turned["se"] < row(**spec)["se"] / 2


def test_it_sweeps_beside_the_other_constructions_and_joins_importance():
    option = CALL | {"type": "asian", "average": "geometric", "steps": 16}
    names = ["sequential", "gradient"]
    results = rows(option=option, construction=names, importance=["none", "shift"], N=2048)
    assert [result["construction"] for result in results] == [names[0]] * 2 + [names[1]] * 2
    for result in results:
        assert_near(result, result["exact"])
    assert results[2]["se"] < results[0]["se"] / 4


def test_the_outputs_keep_their_law():
    integrand = {"expr": "x1 + x2", "inputs": NORMAL}
    result = row(integrand=integrand, construction="gradient", statistics=["quantile:0.9"])
    assert_near(result, math.sqrt(2) * stats.norm.ppf(0.9))


def test_refusals():
    spec = {"integrand": {"expr": "x1 + x2", "inputs": NORMAL}, "construction": "gradient"}
    assert "sensitivity" in refusal(**spec, statistics=["sensitivity"])
    assert "normal: inverse" in refusal(**spec, normal="box_muller")


def test_results_repeat_under_other_kernels(tmp_path):
    basket = CALL | {"type": "basket", "assets": 8, "correlation": 0.2}
    digital = CALL | {"type": "custom", "payoff": "mean(S) > K", "steps": 8}
    spec = {"option": [basket, digital], "construction": "gradient", "N": 2048}
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(spec | {"importance": ["none", "shift"]}))
    assert process("run", "a.yaml", "--out", "saved", cwd=tmp_path).returncode == 0
    done = process("check", "saved", cwd=tmp_path, env=os.environ | {"QMCX_KERNELS": "numpy"})
    assert done.returncode == 0, done.stdout
