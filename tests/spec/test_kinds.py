"""The kinds that other keys are built from, each read and then read back from its plain form."""

import hashlib
import json
import math
from pathlib import Path

import jsonschema
import pytest
import yaml

from qmcx.fields import Field
from qmcx.spec import tree, values
from qmcx.spec.keys import SPEC
from qmcx.spec.kinds import KINDS
from qmcx.spec.kinds.base import object_schema
from qmcx.spec.reader import Reader
from qmcx.spec.schema import schema_of
from qmcx.spec.sections import plain
from qmcx.spec.userfiles import UserFiles

SHAPES = {
    "dot": Field("section", "a dot"),
    "disc": Field("section", "a disc", fields={"size": Field("number", "radius", above=0)}),
    "word": Field("section", "a word", fields={"size": Field("integer", ""), "text": SPEC["name"]}),
}
FIELDS = {
    "shape": Field("named section", "", "dot", fields=SHAPES),
    "sides": Field("choices", "", choices=("left", "right")),
}


def read_node(node):
    reader = Reader(UserFiles(Path(), {}))
    return reader.section(node, FIELDS, ()), " ".join(map(str, reader.faults))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("shape: Dot", [{"name": "dot"}]),
        ("shape: {}", [{"name": "dot"}]),
        ("shape: dot, disc", [{"name": "dot"}, {"name": "disc"}]),
        ("shape: {name: disc, size: [1, 2]}", [{"name": "disc", "size": s} for s in (1, 2)]),
        ("shape: {name: [dot, disc], size: 2}", [{"name": "dot"}, {"name": "disc", "size": 2}]),
        ("shape: [dot, {size: -1, name: word}]", [{"name": "dot"}, {"name": "word", "size": -1}]),
        ("sides: [Right, left]", [["right", "left"]]),
        ("sides: right, left", [["right", "left"]]),
    ],
)
def test_values_sweep_and_read_back(text, expected):
    key = text.partition(":")[0]
    section, faults = read_node(tree.parse(text, "s"))
    assert not faults and [chosen[key] for chosen in section.expand()] == expected
    again, faults = read_node(tree.from_data(json.loads(json.dumps(section.plain())), ""))
    assert not faults and list(again.expand()) == list(section.expand())
    jsonschema.validate(section.plain(), object_schema(FIELDS, schema_of))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("shape: disk", "did you mean 'disc'"),
        ("shape: {name: disc, size: -1}", "above 0"),
        ("shape: {name: disc, text: a}", "applies to word, not disc"),
        ("shape: {name: [dot, disc], text: a}", "applies to word"),
        ("sides: [left, left]", "listed twice"),
    ],
)
def test_faults(text, words):
    assert words in read_node(tree.parse(text, "s"))[1]


def test_the_schema_knows_which_keys_go_with_a_name():
    with pytest.raises(jsonschema.ValidationError):
        wrong = yaml.safe_load("shape: {name: disc, text: a}")
        jsonschema.validate(wrong, object_schema(FIELDS, schema_of))


def test_infinite_limits_are_json_and_read_back():
    written = json.loads(json.dumps(plain({"x": (-math.inf, 1.0, math.inf)}), allow_nan=False))
    read = [values.number_or_infinity(end, Field("number", "")) for end in written["x"]]
    assert read == [-math.inf, 1, math.inf]


def test_a_data_file_is_found_from_the_spec_and_digested(tmp_path):
    (tmp_path / "d.csv").write_bytes(b"1\n")
    files = UserFiles(tmp_path, {})
    found = files.data_file("./d.csv")
    assert (plain(found), found.digest) == ("d.csv", hashlib.sha256(b"1\n").hexdigest())
    assert files.data_file("later.csv").digest is None


def test_every_declared_key_has_a_kind():
    def kinds(fields):
        for field in fields.values():
            yield field.kind
            yield from kinds(field.fields)

    assert set(kinds(SPEC)) <= set(KINDS)
