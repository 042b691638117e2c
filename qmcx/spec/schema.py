"""A JSON Schema of specs, for editors. It knows keys and shapes; only a run checks everything."""

from typing import Any

from qmcx.fields import Field, Fields
from qmcx.samplers import SAMPLERS
from qmcx.spec.keys import SPEC

Schema = dict[str, Any]

_WRITTEN = {"type": "string", "pattern": "[0-9]|pi|^e$"}  # 1e5, 100k, 5%, 1/12
_NUMBER = {"anyOf": [{"type": "number"}, _WRITTEN]}
_TEXT = {"type": ["string", "number", "boolean"]}


def _list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item, "minItems": 1}


def _one_or_list(item: Schema) -> Schema:
    return {"anyOf": [item, _list_of(item)]}


def _numeric(field: Field, kind: str) -> Schema:
    bounds = {
        "minimum": field.least,
        "exclusiveMinimum": field.above,
        "maximum": field.most,
        "exclusiveMaximum": field.below,
        "enum": list(map(float, field.choices)) or None,
    }
    return {
        "anyOf": [{"type": kind} | {k: v for k, v in bounds.items() if v is not None}, _WRITTEN]
    }


def _value(field: Field) -> Schema:
    match field.kind:
        case "integer" | "number":
            return _numeric(field, field.kind)
        case "integers" | "numbers":
            return _list_of(_numeric(field, field.kind[:-1]))
        case "flag":
            return {"type": "boolean"}
        case "choice":
            return {"enum": [*field.choices, *["cholesky"] * ("sequential" in field.choices)]}
        case "sampler name":
            families = [family for family in SAMPLERS.values() if not family.own]
            variants = [
                f"{f.name}:{variant}" for f in families for variant in f.variants if variant
            ]
            return {"enum": [*(family.name for family in families), *variants]}
        case "section" if "name" in field.fields:
            return {"anyOf": [_value(field.fields["name"]), _object(field.fields)]}
        case "section":
            return _object(field.fields)
        case "params":
            return {"type": "object"}
        case "bounds":
            return _one_or_list(_list_of(_NUMBER) | {"minItems": 2, "maxItems": 2})
        case "inputs":
            law = {"type": "object", "required": ["dist"], "properties": {"dist": _TEXT}}
            return _one_or_list(
                {"anyOf": [{"type": "string"}, law | {"additionalProperties": _NUMBER}]}
            )
        case "correlation":
            return _one_or_list(_numeric(field, "number"))  # a sweep of these makes the matrix
        case "assets":
            return {"anyOf": [_numeric(field, "integer"), _list_of(_object(field.fields))]}
    return _TEXT


def _object(fields: Fields) -> Schema:
    properties = {}
    for key, field in fields.items():
        schema = _one_or_list(_value(field)) if field.sweeps else _value(field)
        default = {} if field.default is None else {"default": field.default}
        properties[key] = {"description": field.help, **default, **schema}
        properties |= {
            alias: {"description": f"the same as {key}", **schema}
            for alias in field.aliases
            if alias != key + "s"
        }
    required = [key for key, field in fields.items() if field.required]
    closed = {"type": "object", "properties": properties, "additionalProperties": False}
    return closed | ({"required": required} if required else {})


def schema() -> Schema:
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "qmcx spec",
        **_object(SPEC),
        "anyOf": [{"required": ["integrand"]}, {"required": ["option"]}],
    }
