"""The schema takes the spellings that the reader takes, and messages place a stray key rightly."""

import jsonschema
import pytest
import yaml

from qmcx.spec.schema import schema

OPTION = "spot: 100, strike: 100, volatility: 25%, maturity: 1"


@pytest.fixture(scope="module")
def validator():
    return jsonschema.Draft7Validator(schema())


@pytest.mark.parametrize(
    "text",
    [
        '{"$schema": "./qmcx.schema.json", "integrand": "exp"}',
        "integrand: exp\nsampler: bfs, halton",
        "integrand: Nested-Root\nsampler: [Sobol:Owen, Monte Carlo, latin_hypercube]",
        "Integrands: [exp, trig]\nSamplers: mc\nn: 1024, 2048\nReplications: 8",
        "integrand: keister\nnormal: Box-Müller\ntolerance: {Abs: 1e-3, max-n: 2^14}",
        "integrand: {expr: x1}\nstatistics: mean, SD, quantile:0.9\ndimension: null",
        "integrand: {expr: x1}\nstatistics: [mean, quantile: 0.9]",
        "integrand: {expr: x1, inputs: {Dist: log-normal, Mu: 0, sigma: 1}}",
        f"option: {{{OPTION}, right: Call, greeks: 'Delta, gamma'}}\nconstruction: Brownian bridge",
        f"option: {{{OPTION}, type: asian, steps: 4, include-spot: 'yes', model: 'GBM'}}",
        f"option: {{{OPTION}, model: {{Name: CEV, Beta: 0.5}}}}",
    ],
)
def test_what_the_reader_takes_fits_the_schema(read, validator, text):
    assert read(text).cells
    validator.validate(yaml.safe_load(text))


@pytest.mark.parametrize(
    "text",
    [
        "integrand: exp\nsampler: bfs, haltn",
        "integrand: exp\nstatistics: mean, quantile",
        "integrand: {expr: x1, control: {expr: x1}}",
        "integrand: {expr: x1, $schema: a}",
        "sampler: mc",
    ],
)
def test_what_the_reader_refuses_does_not(faults, validator, text):
    assert faults(text) and not validator.is_valid(yaml.safe_load(text))


def test_a_key_of_another_section_is_not_sent_there(faults):
    message = faults("integrand: exp\nsampler: {name: mc, bounds: [0, 1]}")
    assert "`sampler` has no such key, though `integrand` has; choose from name" in message
    assert "belongs under `integrand`" in faults("integrand: {expr: x1}\nbounds: [0, 2]")
