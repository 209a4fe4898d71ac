"""Times the Python package beside its peers on one thread, and checks the answers.

The arguments name the sections to run, each a module here. Without any, all run.
"""

import sys
from importlib import import_module

SECTIONS = [
    "statistic",
    "everyday",
    "tails",
    "saved",
    "sums",
    "pairs",
    "hierarchy",
    "weights",
    "chunks",
]

# Dask's workers import this file too.
if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"{', '.join(unknown)}: the sections are {', '.join(SECTIONS)}")
    for section in sys.argv[1:] or SECTIONS:
        import_module(section).main()
