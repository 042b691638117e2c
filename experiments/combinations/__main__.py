"""Run random specs, and print each one that crashes or gives a wrong number, as YAML.

    python -m experiments.combinations COUNT [FIRST_SEED]

The exit status is 1 if any did.
"""

import argparse
import os
import sys
from collections import Counter
from types import FunctionType

import yaml

from experiments.combinations.judging import judge


class SpecDumper(yaml.SafeDumper):
    """Writes a function as `file.py:name`, and repeats a value instead of making an alias."""

    def ignore_aliases(self, data: object) -> bool:
        return True


SpecDumper.add_representer(
    FunctionType,
    lambda dumper, f: dumper.represent_str(
        f"{os.path.relpath(f.__code__.co_filename)}:{f.__name__}"
    ),
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", type=int, help="how many specs to run")
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    arguments = parser.parse_args()
    counts: Counter[str] = Counter()
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.count):
        judgement = judge(seed)
        counts += judgement.counts
        if judgement.faults:
            counts["FAULTY SPECS"] += 1
            lines = "\n".join(judgement.faults).splitlines()
            print("---", *(f"# {line}" for line in lines), sep="\n")
            text = yaml.dump(
                judgement.spec, Dumper=SpecDumper, sort_keys=False, default_flow_style=None
            )
            print(text, end="", flush=True)
    print("---", *(f"# {count:>6,} {what}" for what, count in sorted(counts.items())), sep="\n")
    return int("FAULTY SPECS" in counts)


if __name__ == "__main__":
    sys.exit(main())
