"""Run an example in ``output_directory``. If it saves no image there, plot the first constraint that it builds."""

import os
import runpy
import shutil
import sys
from pathlib import Path

import dualsieve as ds


def run_script(script):
    """Run ``script`` as ``__main__``, and return the first constraint that it builds, or ``None``."""
    built = []

    def record_constraint(constraint_class, *arguments, **options):
        constraint = object.__new__(constraint_class)
        if not built:
            built.append(constraint)
        return constraint

    ds.Constraint.__new__ = staticmethod(record_constraint)
    sys.argv = [str(script)]
    sys.path[0] = str(script.parent)
    runpy.run_path(str(script), run_name="__main__")
    return built[0] if built else None


def main(script, output_directory):
    shutil.copytree(script.parent / "data", output_directory / "examples/data")
    os.chdir(output_directory)
    constraint = run_script(script)
    has_image = any(path.suffix in (".png", ".svg") for path in output_directory.iterdir())
    if constraint is not None and not has_image:
        ds.plot(constraint, "first-constraint.png")


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
