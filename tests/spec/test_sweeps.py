import jsonschema
import pytest
import yaml

from qmcx.fields import IDENTITY
from qmcx.spec.files import bundled
from qmcx.spec.schema import schema
from tests.support import ROOT

MARKET = "spot: 50, strike: 50, volatility: 0.3, maturity: 1"


def extra(spec):
    return [{k: v for k, v in cell.identity.items() if k not in IDENTITY} for cell in spec.cells]


def test_a_run_is_the_product_of_its_sweeps(read):
    spec = read(f"option: {{{MARKET}}}\nsampler: [mc, bfs]\nseed: [1, 2]", "option.K=[45, 55]")
    assert [(c.identity["strike"], c.identity["sampler"], c.seed) for c in spec.cells] == [
        (strike, sampler, seed)
        for strike in (45, 55)
        for sampler in ("mc", "bfs")
        for seed in (1, 2)
    ]


def test_vectors_never_sweep(read):
    assets = "assets: [{weight: 1}, {weight: 2}], correlation: [[1, 0], [0, 1]], fixings: [0.5, 1]"
    spec = read(
        f"option: {{type: basket, {MARKET}, {assets}}}\nsampler: {{name: lattice, z: [1, 3, 5, 7]}}"
    )
    assert extra(spec) == [{}] and spec.cells[0].identity["construction"] == "pca"


def test_a_key_multiplies_only_the_cells_that_it_applies_to(read):
    option = f"{{type: [european, digital], cash: [1, 2], {MARKET}}}"
    spec = read(f"integrand: exp\noption: {option}\nnormal: [inverse, moro]")
    assert len(spec.cells) == 1 + 2 * (1 + 2) and spec.cells[0].identity["normal"] is None
    assert len(read("integrand: exp\nsampler: sobol:none\nm: [8, 16]").cells) == 1


def test_rows_that_would_look_alike_get_the_column_that_parts_them(read):
    spec = read("integrand: exp\nestimator: [stratified, {name: stratified, strata: 4}]")
    assert extra(spec) == [{"strata": 10}, {"strata": 4}]


def test_a_parameter_named_like_a_column_is_prefixed(read):
    assert extra(read("integrand: {expr: m * x1 + sd, params: {m: [1], sd: [2]}}")) == [
        {"params.m": 1, "params.sd": 2}
    ]


def test_set_reaches_into_shorthand_lists_and_items(read):
    spec = read(
        "integrand: exp\nsampler: [sobol, niederreiter]\nN: 4",
        "sampler.variant=owen",
        "n=8",
        "N=16",
    )
    assert [(c.identity["sampler"], c.n) for c in spec.cells] == [
        ("sobol:owen", 16),
        ("niederreiter:owen", 16),
    ]
    spec = read(
        f"option: {{type: basket, {MARKET}, assets: [{{}}, {{}}]}}", "option.assets.1.spot=7"
    )
    assert spec.cells[0].problem.pricing.model.market.spots.tolist() == [50, 7]


@pytest.mark.parametrize(
    "path", [*bundled().values(), *sorted(ROOT.glob("qmcx/cli/starters/*"))], ids=lambda p: p.stem
)
def test_shipped_specs_fit_the_schema(path):
    jsonschema.validate(yaml.safe_load(path.read_text()), schema())


@pytest.mark.parametrize(
    "change",
    [{"samplr": "mc"}, {"sampler": "sobel"}, {"N": 0}, {"N": "many"}, {"option": {"spot": -1}}],
)
def test_the_schema_refuses_wrong_specs(change):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"integrand": "exp"} | change, schema())


def test_values_too_close_to_tell_apart_in_a_file_are_refused(faults):
    assert "look alike" in faults("integrand: {expr: k * x1, params: {k: [0.1 + 0.2, 0.3]}}")


def test_a_swept_model_has_a_column_of_that_name(read):
    spec = read(f"option: {{{MARKET}, model: [gbm, {{name: cev, beta: [0.5, 0.8]}}]}}")
    assert extra(spec) == [
        {"model": "gbm", "beta": None},
        {"model": "cev", "beta": 0.5},
        {"model": "cev", "beta": 0.8},
    ]
