"""The kernels that make paths equal their NumPy twins, and the twins do what they say."""

import numpy as np
import pytest

from qmcx import kernels
from qmcx.finance.constructions import CONSTRUCTIONS, pca
from qmcx.finance.keys import read_option
from qmcx.finance.market.readings import Extreme, Last, Total, TotalReturn
from qmcx.kernels import twins

SETS = {"numpy": twins.table(), **kernels.compiled()}
NAMES = (
    "recurrence",
    "heston_qe",
    "heston_last",
    "heston_euler",
    "heston_align",
    "cev_steps",
    "path_summary",
    "sine_paths",
)
MARKET = {"spot": 100, "strike": 100, "rate": 0.03, "maturity": 2}
WATCHED = MARKET | {"type": "lookback", "monitoring": "continuous", "steps": 3, "substeps": 4}


def heston(*values, scheme="qe"):
    keys = ("v0", "kappa", "theta", "xi", "rho")
    return {"model": {"name": "heston", "scheme": scheme, **dict(zip(keys, values, strict=True))}}


MODELS = [
    heston(0.04, 0.5, 0.04, 1, -0.9),
    heston(0.04, 5, 0.09, 0.25, 0.5),
    heston(0, 0, 0, 0.5, 1),
    heston(0.04, 0, 0.04, 0, -0.7),
    heston(0.04, 0.5, 0.04, 1, -0.5, scheme="euler"),
    *({"model": {"name": "cev", "beta": beta}, "volatility": 0.9} for beta in (0.5, 0.7, 1)),
]


@pytest.fixture
def use(monkeypatch):
    def use_set(name):
        for kernel in NAMES:
            monkeypatch.setattr(kernels, kernel, SETS[name][kernel])

    return use_set


def source_of(option, construction="bridge"):
    return read_option(option, None, "inverse", construction).pricing.source


@pytest.mark.parametrize("name", kernels.compiled())
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("n", [1, 777])
def test_compiled_steps_equal_their_twins(name, model, n, use):
    source = source_of(WATCHED | model)
    z = np.random.default_rng(0).normal(size=(source.path_normals, n))

    def walk(kernel_set):
        use(kernel_set)
        paths = source.simulator.paths(z)
        return paths.states.copy(), paths.variances.copy(), paths.noise.copy()

    for compiled, twin in zip(walk(name), walk("numpy"), strict=True):
        np.testing.assert_allclose(compiled, twin, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("model", MODELS[:4])
@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_hestons_last_price_is_that_of_the_whole_path(name, model, construction, use):
    use(name)
    source = source_of(MARKET | model | {"fixings": [0.3, 2], "substeps": 9}, construction)
    z, rho = np.random.default_rng(0).normal(size=(source.rows, 300)), source.model.rho
    turn = np.array([[rho, (1 - rho**2) ** 0.5], [(1 - rho**2) ** 0.5, -rho]])  # its own inverse
    first, score = turn @ z[:2]
    weights = source.construction.terminal_weights(source.stepper.clock) / 2**0.5
    own = np.outer(np.pad(weights, (0, len(source.grid) - len(weights))), score)
    both = turn @ np.stack([np.vstack([first, z[2:]]), own], axis=1)
    whole = source.stepper.aligned_walk(source.increments(both.reshape(-1, 300))).states[-1].copy()
    np.testing.assert_allclose(source.simulator.paths(z).states[0], whole, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("scheme", ["qe", "euler"])
def test_aligning_is_a_rotation_of_the_noise_that_the_variance_does_not_feel(name, scheme, use):
    use(name)
    option = MARKET | {"fixings": [0.1, 0.5, 0.6, 2], "substeps": 2}
    stepper = source_of(option | heston(0.04, 1, 0.05, 0.8, -0.6, scheme=scheme)).stepper
    roots = np.sqrt(stepper.grid.lengths)[:, None, None]
    z = np.random.default_rng(1).normal(size=(8, 2, 50))
    plain = stepper.walk(z * roots).states.copy()
    aligned = stepper.aligned_walk(z * roots)
    states, turned = aligned.states.copy(), aligned.noise / roots
    np.testing.assert_allclose(states[:, 1], plain[:, 1], atol=1e-13)
    np.testing.assert_allclose((turned**2).sum(axis=(0, 1)), (z**2).sum(axis=(0, 1)), rtol=1e-12)
    np.testing.assert_allclose(stepper.walk(turned * roots).states, states, atol=1e-9)
    # Own noise that ends where it did leaves the last price where it was.
    wiggle = np.random.default_rng(2).normal(size=(8, 1, 50))
    wiggle -= wiggle.mean(axis=0)
    other = stepper.aligned_walk(z * roots + wiggle * np.array([[0.8], [0.6]])).states
    np.testing.assert_allclose(other[-1], states[-1], atol=1e-9)
    assert np.abs(other[3, 0] - states[3, 0]).mean() > 0.01


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("construction", ["sequential", "bridge"])
@pytest.mark.parametrize(("steps", "n"), [(32, 1), (100, 700)])
def test_a_summary_equals_the_readings_of_the_whole_path(name, construction, steps, n, use):
    use(name)
    source = source_of(MARKET | {"type": "asian", "volatility": 0.3, "steps": steps}, construction)
    z = np.random.default_rng(0).normal(size=(steps, n))
    returns = source.simulator.paths(z).states[:, 0].copy()
    prices = 100 * np.exp(returns)
    expected = {
        Total(steps): prices.sum(axis=0),
        TotalReturn(steps): returns.sum(axis=0),
        Extreme(highest=True): prices.max(axis=0),
        Extreme(highest=False): prices.min(axis=0),
        Last(): prices[-1],
    }
    shortcut = source.model.shortcut(source.grid, source.construction, source.details)
    together = shortcut(z, expected)
    for reading, values in expected.items():
        np.testing.assert_allclose(together[reading], values, rtol=1e-13, atol=1e-13)
        assert np.array_equal(source.read(z, [reading])[reading], together[reading])


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize(("steps", "n"), [(256, 16), (257, 1), (600, 37)])
def test_fast_principal_components_equal_the_matrix(name, steps, n, use):
    use(name)
    times = tuple(2 * (k / steps) for k in range(1, steps + 1))
    z, out = np.random.default_rng(0).normal(size=(steps, n)), np.empty((steps, n))
    CONSTRUCTIONS["pca"].builder(times, 0.3, 0.1)(out, z)
    matrix = pca.components(times)
    np.testing.assert_allclose(out, 0.3 * matrix @ z + 0.1 * np.array(times)[:, None], atol=1e-13)
    np.testing.assert_allclose(CONSTRUCTIONS["pca"].terminal_weights(times), matrix[-1], atol=1e-14)
