"""A JSON Schema of specs, for editors. It knows keys and shapes; only a run checks everything."""

from qmcx.fields import Field
from qmcx.spec.keys import SPEC
from qmcx.spec.kinds import KINDS
from qmcx.spec.kinds.base import Schema, object_schema, one_or_list
from qmcx.spec.kinds.spellings import has_key
from qmcx.spec.reader import SCHEMA_KEY


def schema_of(field: Field) -> Schema:
    kind = KINDS[field.kind]
    one = kind.schema(field, schema_of)
    return one_or_list(one) if field.sweeps and kind.sweeps else one


def schema() -> Schema:
    keys = object_schema(SPEC, schema_of)
    keys["properties"][SCHEMA_KEY] = {"description": "where this schema is", "type": "string"}
    problems = [has_key([key, *SPEC[key].aliases]) for key in ("integrand", "option")]
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "qmcx spec",
        **keys,
        "anyOf": problems,
    }
