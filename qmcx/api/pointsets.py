"""The public functions `points` and `bfs_seq`."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qmcx import samplers
from qmcx.api.warning import warn
from qmcx.errors import InputError
from qmcx.kernels.arrays import Floats
from qmcx.samplers.base import replicate_keys
from qmcx.samplers.bfs import Bfs
from qmcx.samplers.integers import ceiling_root
from qmcx.spec import shorthand


def _all_points(source: shorthand.PointSet) -> Floats:
    try:
        return samplers.all_points(*source)
    except MemoryError:
        raise InputError("the points do not fit in memory; `qmcx points` streams them") from None


def points(
    sampler: str | Mapping[str, Any] | Callable[..., Any],
    N: int,
    dimension: int,
    *,
    seed: int = 0,
    replicate: int = 0,
) -> Floats:
    """Return a sampler's points in the unit cube.

    Parameters
    ----------
    sampler : str, dict or callable
        As in a spec: "sobol", "sobol:owen" or {"name": "sobol", "skip": 1}.
    N : int
        How many points. A grid that cannot hold exactly N gives as many as it holds.
    dimension : int
    seed, replicate : int
        The points are those that this replicate of a run with this seed draws. Under `inputs` or
        for normals, the run then reads a coordinate of exactly 0, as in `sobol:none`, as 1/2.

    Returns
    -------
    ndarray
        An array of shape (N, dimension), in column-major order.

    Examples
    --------
    >>> qmcx.points("halton:none", 3, 2).round(3).tolist()
    [[0.0, 0.0], [0.5, 0.333], [0.25, 0.667]]
    """
    source, messages = shorthand.point_set(sampler, N, dimension, seed, replicate)
    warn(messages)
    return _all_points(source)


def bfs_seq(
    s: int,
    N: int,
    hyper_rect: bool = True,
    shuffle: bool = True,
    exact_N: bool = True,
    *,
    seed: int | None = None,
) -> Floats:
    """Return a BFS sequence: a jittered point in each grid cell. The arguments are Aultman's.

    Parameters
    ----------
    s : int
        The dimension.
    N : int
        How many points.
    hyper_rect : bool
        False uses a cubic grid, instead of the near-cubic one with the fewest cells.
    shuffle : bool
        False orders the points by cell, the last axis fastest.
    exact_N : bool
        False keeps every cell, and so gives at least N points.
    seed : int, optional
        Without a seed, each call gives different points.

    Returns
    -------
    ndarray
        An array of shape (points, s).

    Examples
    --------
    >>> qmcx.bfs_seq(3, 10_000, exact_N=False, seed=1).shape
    (10164, 3)
    """
    if seed is None:
        seed = int.from_bytes(os.urandom(16))
    if not hyper_rect:
        name = "bfs:cube"
    elif exact_N:
        name = "bfs:rect"
    else:
        name = "bfs:full"
    source, _ = shorthand.point_set(name, N, s, seed, 0)
    if not hyper_rect and not exact_N:
        whole_cube = ceiling_root(source.n, source.d) ** source.d
        source, _ = shorthand.point_set(name, whole_cube, s, seed, 0)
    result = _all_points(source)
    if shuffle:
        return result
    assert isinstance(source.sampler, Bfs)
    keys = replicate_keys(source.sampler, source.seed, source.d, range(1))
    (cells,) = source.sampler.cells(source.n, source.d, keys, 0, len(result))
    return result[np.argsort(cells)]
