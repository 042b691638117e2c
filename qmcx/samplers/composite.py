"""Samplers built on another sampler, for dimensions so high that QMC alone loses its advantage.

Both are from Owen (1998), "Latin supercube sampling for very high-dimensional simulations".
"""

from typing import ClassVar

from qmcx import limits
from qmcx.errors import InputError
from qmcx.fields import Field, Settings
from qmcx.kernels.arrays import Floats, Words
from qmcx.samplers.base import Draw, Fill, Sampler, fill_uniform, lane_keys, permuted

_BASE = Field("sampler name", "the sampler to build on, as name or name:variant", "sobol")


class Composite(Sampler):
    """A sampler that uses its base sampler in at most `width` dimensions at a time."""

    width_key: ClassVar[str]  # the spec key that sets `width`

    def __init__(self, variant: str, settings: Settings) -> None:
        from qmcx.samplers import create

        super().__init__(variant, settings)
        self.width: int = self.settings[self.width_key]
        name, _, base_variant = self.settings["base"].partition(":")
        if name in (Padded.name, Supercube.name):
            raise InputError(f"{name} cannot be a base; use a sampler such as sobol", "base")
        self.base = create({"name": name, "variant": base_variant})
        self.searches = self.base.searches
        if not self.base.unbiased:
            raise InputError(
                f"{self.base} would bias every replicate alike; use an unbiased base such as sobol",
                "base",
            )

    def __str__(self) -> str:
        return f"{self.name}({self.base}, {self.width})"

    def widths(self, d: int) -> list[int]:
        """Return the dimension of each copy of the base sampler, for `d` dimensions in all."""
        return [min(self.width, d)]

    def check(self, n: int, d: int) -> None:
        super().check(n, d)
        for width in set(self.widths(d)):
            self.base.check(n, width)
            if (size := self.base.size(n, width)) != n:
                raise InputError(
                    f"{self.name} needs exactly N points of its base, and {self.base} gives "
                    f"{size:,} for N = {n:,}; change N or the base"
                )

    def advice(self, n: int, d: int) -> str | None:
        return self.base.advice(n, self.widths(d)[0])


class Padded(Composite):
    name = "padded"
    variants: ClassVar = {"": "the base on the leading coordinates, Monte Carlo on the rest"}
    fields: ClassVar = {
        "base": _BASE,
        "leading": Field("integer", "coordinates given to the base", 8, least=1),
    }
    prefers = "as its base"
    width_key = "leading"

    def __init__(self, variant: str, settings: Settings) -> None:
        super().__init__(variant, settings)
        self.extensible, self.shuffled = self.base.extensible, self.base.shuffled

    def bind(self, n: int, d: int) -> Draw:
        leading = min(self.width, d)
        draw_base = self.base.bind(n, leading)

        def draw(keys: Words) -> Fill:
            fill_base, noise = draw_base(lane_keys(keys, 1, 1)[0]), lane_keys(keys, d - leading)

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                fill_base(out[:leading], start, order)
                fill_uniform(out[leading:], noise, start, order)

            return fill

        return draw


class Supercube(Composite):
    name = "supercube"
    variants: ClassVar = {"": "independent copies of the base, side by side in random orders"}
    fields: ClassVar = {
        "base": _BASE,
        "group": Field("integer", "coordinates in each copy", 4, least=1, most=limits.DIMENSION),
    }
    prefers = "as its base"
    width_key = "group"
    shuffled = True

    def widths(self, d: int) -> list[int]:
        return [min(self.width, d - first) for first in range(0, d, self.width)]

    def bind(self, n: int, d: int) -> Draw:
        widths = self.widths(d)
        bound = {width: self.base.bind(n, width) for width in set(widths)}

        def draw(keys: Words) -> Fill:
            copies, orders = lane_keys(keys, len(widths)), lane_keys(keys, len(widths), 1)
            fills = [bound[width](copy) for width, copy in zip(widths, copies, strict=True)]

            def fill(out: Floats, start: int, order: Floats | None) -> None:
                for k, fill_group in enumerate(fills):
                    group = out[k * self.width : (k + 1) * self.width]
                    if self.base.shuffled:
                        fill_group(group, start, None)
                    else:
                        fill_group(group, 0, permuted(orders[k : k + 1], n, start, out.shape[2]))

            return fill

        return draw
