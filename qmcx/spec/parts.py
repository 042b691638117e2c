"""Builds the problems, samplers and estimators that a spec's sections describe."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from qmcx import samplers
from qmcx.errors import InputError, about
from qmcx.fields import Fields, Settings, with_defaults
from qmcx.finance import keys as options
from qmcx.finance.exercise.keys import EUROPEAN
from qmcx.integrands import suites
from qmcx.integrands.integrand import Integrand
from qmcx.problems.base import Problem
from qmcx.registry import ESTIMATORS
from qmcx.spec import values
from qmcx.spec.keys import FAMILIES, SPEC
from qmcx.spec.sections import Combination, Fault, KeyPath, Section
from qmcx.stages.gradient import Gradient

Flat = dict[KeyPath, Any]

_KIND_KEYS = {
    "name",
    "type",
    "expr",
    "python",
    "data",
    "suite",
}  # each says what kind its section is


class Part(NamedTuple):
    """A problem, sampler or estimator that has been built, with the settings that it came from."""

    built: Any
    label: str  # its name in the results
    flat: Flat  # every setting that defines it, defaults included
    section: Section
    rotated: bool = False  # true under `construction: gradient`, whose rotation a stage trains
    rebuild: Callable[[str | None], "Part"] | None = None  # builds an option's other constructions

    def constructed(self, construction: str | None) -> "Part":
        """Return this problem as it is under another `construction`."""
        if self.rebuild:
            return self.rebuild(construction)
        return self._replace(rotated=construction == Gradient.name)


def flatten(settings: Settings, path: KeyPath) -> Flat:
    flat: Flat = {}
    for key, value in settings.items():
        if isinstance(value, dict):
            flat |= flatten(value, (*path, key))
        elif value is not None:
            flat[*path, key] = value
    return flat


def _check_against_kind(key: str, fields: Fields, chosen: Combination, given: Settings) -> None:
    """Check `chosen` against the `fields` of its own kind, and drop keys that the kind lacks."""
    needed = [word for word, field in fields.items() if field.required]
    if key == "option":
        needed += options.missing(given)
        for word in options.keys_of_other_models(chosen, chosen.section.alternatives("model")):
            chosen.pop(word, None)
    if given and (missing := [word for word in needed if word not in given]):
        hints = (f"`{word}` ({fields[word].help})" for word in missing)
        raise InputError(f"something is missing; add {', '.join(hints)}")
    if key == "option" and not given:
        raise InputError("it is empty; give spot, strike, volatility and maturity")
    for word in list(chosen):
        if word not in fields:
            del chosen[word]
        elif fields[word].kind == "number":
            with about(word):
                values.within(chosen[word], fields[word])
        elif fields[word].kind == "choice" and chosen[word] not in fields[word].choices:
            raise InputError(f"choose from {', '.join(fields[word].choices)} for this type", word)


def _option(
    chosen: Combination, dimension: int | None, normal: str, construction: str | None
) -> Problem:
    if chosen.get("exercise", EUROPEAN) != EUROPEAN:
        from qmcx.finance.exercise.reading import read_early_exercise

        return read_early_exercise(chosen, dimension, normal, construction)
    if chosen.get("upper_bound") and set(chosen.section.values.get("exercise", ())) <= {EUROPEAN}:
        cause = "it bounds an exercise policy's loss; set `exercise: bermudan` or `american`"
        raise InputError(cause, "upper_bound")
    return options.read_option(chosen, dimension, normal, construction)


class Builder:
    """Builds the parts of a spec that are valid, and collects the faults of the rest."""

    def __init__(self, root: Section, designing: bool = False) -> None:
        self.root = root
        self.designing = designing  # if so, a simulator's file is not read and need not be named
        self.faults: list[Fault] = []
        self.incomplete = set(root.faulty)  # the top-level keys under which something is faulty

    def top(self, key: str) -> list[Any]:
        """Return the values of the top-level `key`, or its default, as a list."""
        return self.root.values.get(key, [SPEC[key].default])

    @contextmanager
    def recording_faults(self, *sections: Section) -> Iterator[None]:
        """Record any InputError in the block as a fault, and carry on after the block.

        The fault is placed in the first of `sections` that has the error's key, or else in the
        first of them all.
        """
        try:
            yield
        except InputError as error:
            owner = next((s for s in (*sections, self.root) if error.key in s.places), sections[0])
            self.faults.append(owner.fault(str(error), error.key))
            self.incomplete.update(sections[0].path[:1])

    def _combinations(self, key: str) -> Iterator[tuple[Combination, Flat]]:
        """Yield each combination of the section `key`, without the keys that its kind lacks.

        A key that suits none of the swept kinds is recorded as a fault.
        """
        family = FAMILIES[key]
        default = [Section((key,), self.root.where)] if SPEC[key].default else []
        for section in self.root.values.get(key, default):
            kinds, usable = [], []
            for chosen in section.expand():
                given = dict.fromkeys(section.places) | chosen
                if any(given.get(word, "") is None for word in _KIND_KEYS):
                    continue  # its kind was unreadable, which is already recorded
                if section.broken and not chosen:
                    continue
                if self.designing and key == "integrand" and not given.keys() & _KIND_KEYS:
                    chosen["data"] = "design"
                with self.recording_faults(section):
                    kinds.append(family.kind_of(chosen))
                    fields = family.kinds[kinds[-1]]
                    _check_against_kind(key, fields, chosen, given)
                    usable.append((chosen, flatten(with_defaults(fields, chosen), (key,))))
            for word, given_values in section.values.items():
                suits = any(word in family.kinds[kind] for kind in kinds)
                if kinds and not suits and (word, given_values) != ("skip", [0]):
                    owners = [kind for kind, fields in family.kinds.items() if word in fields]
                    cause = f"it applies to {', '.join(owners[:8])}, not {kinds[0]}; remove it"
                    self.faults.append(section.fault(cause, word))
            yield from () if section.broken else usable

    def problems(self) -> Iterator[list[Part]]:
        """Yield, for each problem and dimension, its variations of normal and construction."""
        for key in ("integrand", "option"):
            for chosen, flat in self._combinations(key):
                if "dimension" in self.root.faulty:
                    self.incomplete.add(key)
                    continue
                for dimension in self.top("dimension"):
                    with self.recording_faults(chosen.section):
                        if "suite" in chosen:
                            yield from self._suite(chosen, flat, dimension)
                        else:
                            yield list(self._variations(key, chosen, flat, dimension))

    def _suite(
        self, chosen: Combination, flat: Flat, dimension: int | None
    ) -> Iterator[list[Part]]:
        if not (d := chosen.get("dimension", dimension)):
            raise InputError("a suite needs a `dimension`, such as [2, 5, 10]")
        for family, number, settings in suites.instances(chosen, d):
            instance = Combination(settings, dimension=d)
            instance.section = chosen.section
            named = flat | dict(zip(suites.COLUMNS, (family, number), strict=True))
            yield list(self._variations("integrand", instance, named, dimension))

    def _integrand(self, chosen: Combination, dimension: int | None, normal: str) -> Problem:
        if "data" not in chosen:
            return Integrand(chosen, dimension, normal)
        from qmcx.integrands.simulated import Simulated
        from qmcx.spec.designs.sheet import output_columns

        bare = Simulated(chosen, (), dimension, normal)
        if self.designing:
            return bare
        with about("data"):
            found = output_columns(chosen["data"], bare.ones.input_names, chosen.get("outputs", ()))
        simulated = Simulated(chosen, found.names, dimension, normal)
        return simulated.with_traits(warnings=simulated.traits.warnings + found.warnings)

    def _option_part(
        self,
        chosen: Combination,
        flat: Flat,
        dimension: int | None,
        normal: str,
        construction: str | None,
    ) -> Part:
        """Build an option. Under `construction: gradient` it starts from its default one."""
        rotated = construction == Gradient.name
        option = _option(chosen, dimension, normal, None if rotated else construction)
        rebuild = partial(self._option_part, chosen, flat, dimension, normal)
        return Part(option, option.name, flat, chosen.section, rotated, rebuild)

    def _variations(
        self, key: str, chosen: Combination, flat: Flat, dimension: int | None
    ) -> Iterator[Part]:
        constructions = self.top("construction")
        for normal in self.top("normal"):
            if key == "option":
                yield from (
                    self._option_part(chosen, flat, dimension, normal, c) for c in constructions
                )
                continue
            integrand = self._integrand(chosen, dimension, normal)
            for rotated in dict.fromkeys(name == Gradient.name for name in constructions):
                yield Part(integrand, integrand.name, flat, chosen.section, rotated)
            if not integrand.normal:
                return

    def samplers(self) -> Iterator[Part]:
        for chosen, flat in self._combinations("sampler"):
            name, _, variant = chosen.get("name", "sobol").partition(":")
            name = "python" if "python" in chosen else name
            family = samplers.SAMPLERS[name]
            with self.recording_faults(chosen.section):
                if "variant" in chosen:
                    if variant:
                        raise InputError("the name has a variant already; keep one", "variant")
                    variant = values.pick(chosen["variant"], family.variants, f"{name} variant")
                shown = chosen.get("python") or ":".join(filter(None, [name, variant]))
                shared = "skip" in family.fields and "skip" not in chosen
                for skip in self.top("skip") if shared else [None]:
                    extra = {} if skip is None else {"skip": skip}
                    sampler = samplers.create({**chosen, **extra, "name": name, "variant": variant})
                    whole = flat | flatten(extra, ("sampler",))
                    yield Part(sampler, chosen.get("label") or str(shown), whole, chosen.section)

    def estimators(self) -> Iterator[Part]:
        for chosen, flat in self._combinations("estimator"):
            name = FAMILIES["estimator"].kind_of(chosen)
            with self.recording_faults(chosen.section):
                label = str(chosen.get("python", name))
                yield Part(ESTIMATORS[name](chosen), label, flat, chosen.section)
