"""The models: one file and one line here each. `base.Model` says what one declares."""

from collections.abc import Iterator, Mapping
from importlib import import_module

from qmcx.fields import Field
from qmcx.finance.models.base import Model

# Each model's name is also that of its file. The value is the name of its class there.
_CLASSES = {
    "gbm": "GeometricBrownianMotion",
    "heston": "Heston",
    "merton": "Merton",
    "variance_gamma": "VarianceGamma",
    "cev": "ConstantElasticity",
    "local_vol": "LocalVolatility",
    "sde": "OwnEquations",
}


def model_class(name: str) -> type[Model]:
    """Import a model when it is first asked for, so that a run starts without the others."""
    found: type[Model] = getattr(import_module(f"{__name__}.{name}"), _CLASSES[name])
    return found


class _Sections(Mapping[str, Field]):
    """Each model's keys, by its name."""

    def __getitem__(self, name: str) -> Field:
        if name not in _CLASSES:
            raise KeyError(name)
        return Field("section", model_class(name).summary, fields=model_class(name).fields)

    def __iter__(self) -> Iterator[str]:
        return iter(_CLASSES)

    def __len__(self) -> int:
        return len(_CLASSES)


DEFAULT_MODEL = "gbm"
MODEL = Field("named section", "how prices move", DEFAULT_MODEL, fields=_Sections())
