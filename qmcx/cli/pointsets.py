"""The `points` and `diagnose` commands, which print and measure a sampler's points."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qmcx import samplers
from qmcx.cli import DONE, flags
from qmcx.cli.output import Output, say, warn
from qmcx.errors import InputError, shown
from qmcx.fields import Field
from qmcx.kernels.arrays import Floats
from qmcx.results import pointfiles
from qmcx.results.folder import write_whole, writing
from qmcx.results.model import describe
from qmcx.spec import shorthand, values
from qmcx.spec.keys import SPEC
from qmcx.spec.overrides import assignment
from qmcx.spec.shorthand import PointSet, argument
from qmcx.stats import diagnosis
from qmcx.stats.independence import LEAST_LENGTH
from qmcx.views.numbers import duration, short
from qmcx.views.table import Heading, Table

_APPLIED = ("sampler", "N", "dimension", "seed", "skip")  # the spec keys that choose points
_SLOW_SECONDS = 5  # a longer wait is announced


@dataclass(frozen=True)
class _PointFlags:
    """The flags that choose a sampler's points, as typed."""

    n: str | None
    dimension: str | None
    seed: str | None
    replicate: str | None
    skip: str | None
    sets: tuple[str, ...]

    @property
    def keys(self) -> dict[str, tuple[str, str | None]]:
        """Map each spec key to its flag's name and value."""
        return {
            "N": ("-N", self.n),
            "dimension": ("-d", self.dimension),
            "seed": ("--seed", self.seed),
            "skip": ("--skip", self.skip),
        }

    @property
    def flags_given(self) -> list[str]:
        pairs = [*self.keys.values(), ("--replicate", self.replicate), ("--set", self.sets or None)]
        return [flag for flag, value in pairs if value is not None]


def _check_applies(text: str) -> None:
    """Refuse `--set text` if its key does not affect points. The reader refuses unknown keys."""
    word = assignment(text).key.partition(".")[0]
    key = values.spellings(SPEC).get(values.squash(word))
    if key and key not in _APPLIED:
        raise InputError(
            f"--set {shown(text)}: `{key}` has no bearing on a sampler's points in the unit cube; "
            f"only {', '.join(_APPLIED)} can be set, so remove it"
        )


def _point_sets(words: list[str], given: _PointFlags) -> dict[str, PointSet]:
    """Return the point set of each sampler in `words`, by a name that tells it from the others."""
    for text in given.sets:
        _check_applies(text)
    changes = [flags.samplers(words, ""), *flags.changes(given.sets, given.keys)]
    spec = shorthand.points_spec({"N": 1024, "dimension": 2}, changes)
    warn(*spec.warnings)
    naming = dict.fromkeys(["sampler", *spec.varying])
    sets = shorthand.point_sets(spec, given.replicate)
    notes = (each.sampler.note(each.n, each.d) for each in sets)
    warn(*(str(note) for note in notes if note))
    names = (describe(cell.identity, naming) for cell in spec.cells)
    return dict(zip(names, sets, strict=True))


def points(output: Output, sampler: str, out: str | None, definition: bool, **given: Any) -> int:
    source, *others = _point_sets([sampler], _PointFlags(**given)).values()
    if others:
        raise InputError("`points` writes one set; give one value for each flag")
    if definition:
        text = source.sampler.definition(source.n, source.d).encode()
        if out:
            write_whole(Path(out), [text])
        else:
            output.data([text])
        return DONE
    blocks = samplers.blocks(*source)
    if out:
        pointfiles.write(Path(out), blocks, source.sampler.size(source.n, source.d), source.d)
    else:
        output.data(pointfiles.csv_pieces(blocks, source.d))
    return DONE


def _is_file(source: str) -> bool:
    return os.path.isfile(source) or bool(re.search(r"\.(csv|npy|t[sx][vt])$", source, re.I))


def _gather(sources: tuple[str, ...], quadratic: bool, given: _PointFlags) -> dict[str, Floats]:
    """Return the points of each sampler or file in `sources`, by name.

    All sizes are checked before any points are generated. `quadratic` says that the L2
    discrepancies, whose cost grows as N², will be computed.
    """
    files = list(filter(_is_file, sources))
    words = [source for source in sources if source not in files]
    if given.flags_given and not words:
        flag = given.flags_given[0]
        raise InputError(f"{flag} applies to samplers, and a file is read whole; remove it")
    made = _point_sets(words, given) if words else {}
    read = {file: pointfiles.read(Path(file), warn) for file in files}
    shapes = [(each.sampler.size(each.n, each.d), each.d) for each in made.values()]
    seconds = 0.0
    for n, d in (*shapes, *(array.shape for array in read.values())):
        if quadratic:
            seconds += diagnosis.pair_seconds(n, d)
        pointfiles.check_size(n, d)
    if seconds > _SLOW_SECONDS:
        say(
            f"the L2 discrepancies are quadratic in N: about {duration(seconds)}; --only skips them"
        )
    return {name: samplers.all_points(*each) for name, each in made.items()} | read


def _series(array: Floats, point: str | None, coordinate: str | None) -> tuple[Floats, str]:
    """Return the sequence in `array` to test for independence, and its name.

    By default that is the last point's coordinates, in the order in which a simulated path would
    use them. If they are too few to test, it is the first coordinate of every point.
    """
    n, d = array.shape
    if point and coordinate:
        raise InputError("--point and --coordinate each choose the series; give one")
    if point or (not coordinate and d >= LEAST_LENGTH):
        index = argument("--point", point or n - 1, Field("integer", "", least=0, most=n - 1))
        return array[index], f"point {index}"
    axis = argument("--coordinate", coordinate or 1, Field("integer", "", least=1, most=d))
    return array[:, axis - 1], f"x{axis}"


def _pairs(coords: tuple[str, ...], d: int) -> list[tuple[int, int]]:
    """Parse `--coords` into pairs of coordinates. The default is the first two and the last two."""
    field, pairs = Field("integer", "", least=1, most=d), []
    for text in coords:
        words = re.split(r"[,\s]+", text.replace("x", "").strip("[] "))
        if len(words) != 2:
            raise InputError(f"--coords {shown(text)}: give two coordinates, as in 49,50")
        pairs.append((argument("--coords", words[0], field), argument("--coords", words[1], field)))
    return pairs or list(dict.fromkeys([(1, 2), (max(d - 1, 1), max(d, 2))]))


def _plot(path: Path, sets: dict[str, Floats], coords: tuple[str, ...]) -> None:
    from qmcx.views.projections import projections
    from qmcx.views.style import render, styled

    if (kind := path.suffix.lower()[1:]) not in ("png", "svg", "pdf"):
        raise InputError(f"--plot {path}: the name must end in .png, .svg or .pdf")
    pairs = _pairs(coords, min(array.shape[1] for array in sets.values()))
    with styled(), writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, [render(projections(sets, pairs), kind)])
    say(f"saved {path}")


def diagnose(
    output: Output,
    sources: tuple[str, ...],
    only: str | None,
    variation: str | None,
    base: str | None,
    point: str | None,
    coordinate: str | None,
    plot: str | None,
    coords: tuple[str, ...],
    **given: Any,
) -> int:
    words = only.split(",") if only else diagnosis.GROUPS
    groups = {values.pick(word, (*diagnosis.GROUPS, "none"), "--only value") for word in words}
    total_variation = argument("--variation", variation, Field("number", "", least=0))
    net_base = argument("--base", base, Field("integer", "", least=2, most=2**26))
    if coords and not plot:
        raise InputError("--coords chooses what --plot draws; add --plot FILE")
    sets = _gather(sources, "l2" in groups, _PointFlags(**given))
    series = {name: _series(array, point, coordinate) for name, array in sets.items()}
    if plot:
        _plot(Path(plot), sets, coords)

    def measures(name: str) -> Iterator[diagnosis.Measure]:
        if "l2" in groups:
            yield from diagnosis.l2_measures(sets[name])
        if "star" in groups or total_variation is not None:
            yield from diagnosis.star_measures(sets[name], total_variation)
        if "net" in groups:
            yield from diagnosis.net_measures(sets[name], net_base)
        if "independence" in groups:
            yield from diagnosis.independence_measures(*series[name])

    records = [
        {"points": name, "N": len(array), "dimension": array.shape[1], **measure._asdict()}
        for name, array in sets.items()
        for measure in measures(name)
    ]
    if records:
        output.table(_diagnosis_table(records))
    return DONE


def _diagnosis_table(records: list[dict[str, Any]]) -> Table:
    banners = [f"{r['points']}, N={r['N']}, d={r['dimension']}" for r in records]
    rows = [
        [
            banner,
            r["measure"],
            str(r["value"]) if isinstance(r["value"], int) else short(r["value"], 4),
            short(r["random"], 4),
            short(r["pvalue"], 2),
            r["note"] or "",
        ]
        for banner, r in zip(banners, records, strict=True)
    ]
    numbers = (Heading(name, True) for name in ("value", "random", "p-value"))
    headings = [Heading("points", shared=True), Heading("measure"), *numbers, Heading("note")]
    notes = []
    if any(record["random"] is not None for record in records):
        notes.append("random: the root mean square for as many independent uniform points.")
    return Table("", headings, rows, records, banners, notes)
