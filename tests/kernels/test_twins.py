"""Every compiled point kernel equals its NumPy twin, bit for bit."""

import os

import numpy as np
import pytest

import qmcx
from qmcx import kernels
from qmcx.kernels import twins
from qmcx.samplers import SAMPLERS
from tests.support import BUILT_IN, process

CASES = [(1, 1, 0), (7, 3, 0), (300, 2, 0), (1030, 37, 0), (20_000, 5, 0), (70, 4, 2**32 - 30)]


@pytest.mark.parametrize("sampler", BUILT_IN)
@pytest.mark.parametrize("name", kernels.compiled())
def test_points_do_not_depend_on_the_kernels(name, sampler, monkeypatch):
    def all_cases(table):
        for kernel in kernels.compiled()[name]:
            monkeypatch.setattr(kernels, kernel, table[kernel])
        sequence = "skip" in SAMPLERS[sampler.partition(":")[0]].fields
        return [
            qmcx.points({"name": sampler, "skip": skip * sequence}, n + (sampler == "uwan"), d)
            for n, d, skip in CASES
        ]

    for compiled, twin in zip(
        all_cases(kernels.compiled()[name]), all_cases(twins.table()), strict=True
    ):
        assert np.array_equal(compiled, twin)


def test_the_environment_chooses_the_kernels():
    assert "NumPy" in process("--version", env=os.environ | {"QMCX_KERNELS": "numpy"}).stdout
    wrong = process("--version", env=os.environ | {"QMCX_KERNELS": "gpu"})
    assert wrong.returncode == 2 and "choose from" in wrong.stderr


@pytest.mark.parametrize("name", kernels.compiled())
def test_every_kernel_has_a_twin_and_every_twin_a_kernel(name):
    assert set(kernels.compiled()[name]) == set(twins.table())
