"""Measure speed, scaling, memory and start-up. Run it with nothing else on the machine.

python benchmarks/speed.py [SECTION …] [--ranks 1 2 4] [--launcher mpirun] [--json FILE]
"""

import argparse
import json
import os
import sys
from pathlib import Path

from parallel_nesa.sampling.machinery import launcher

SECTIONS = (
    "commands",
    "sweeps",
    "shapes",
    "overheads",
    "scaling",
    "binding",
    "startup",
    "memory",
    "files",
    "inputs",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", choices=[*SECTIONS, "all"], default="all")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2], help="for scaling")
    parser.add_argument("--launcher", default="mpirun", help="or such as 'srun --mpi=pmi2'")
    parser.add_argument("--repeats", type=int, default=5, help="of each timing, for its median")
    parser.add_argument(
        "--sides", type=int, nargs="+", default=[], help="for scaling at other sizes"
    )
    parser.add_argument("--run-files", type=Path, nargs="+", default=[], help="for files")
    parser.add_argument("--json", type=Path, help="write the results here too")
    options = parser.parse_args()
    launcher.limit_threads()
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    import footprint
    import inputs
    import one_core
    import scaling
    from common import machine, print_table

    from parallel_nesa.tables.table import plain

    measure = {
        "commands": footprint.commands,
        "sweeps": one_core.sweeps,
        "shapes": one_core.shapes,
        "overheads": one_core.overheads,
        "scaling": scaling.scaling,
        "binding": scaling.binding,
        "startup": footprint.startup,
        "memory": footprint.memory,
        "files": footprint.files,
        "inputs": inputs.inputs,
    }
    results = {"machine": [machine()]}
    print_table("machine", results["machine"])
    for section in SECTIONS if "all" in options.sections else options.sections:
        for title, rows in measure[section](options):
            print_table(title, rows)
            results[title] = rows
            if options.json:
                options.json.write_text(json.dumps(plain(results), indent=1))


if __name__ == "__main__":
    main()
