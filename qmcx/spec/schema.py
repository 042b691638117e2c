"""A JSON Schema of specs, for editors. It knows keys and shapes; only a run checks everything."""

from qmcx.fields import Field
from qmcx.spec.keys import SPEC
from qmcx.spec.kinds import KINDS
from qmcx.spec.kinds.base import Schema, object_schema, one_or_list


def schema_of(field: Field) -> Schema:
    kind = KINDS[field.kind]
    one = kind.schema(field, schema_of)
    return one_or_list(one) if field.sweeps and kind.sweeps else one


def schema() -> Schema:
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "qmcx spec",
        **object_schema(SPEC, schema_of),
        "anyOf": [{"required": ["integrand"]}, {"required": ["option"]}],
    }
