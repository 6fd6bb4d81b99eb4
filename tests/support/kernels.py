"""Find the package's kernels, and load kernel modules that tests generate."""

import importlib.util
import re
import sys
from importlib import import_module
from pathlib import Path

import numba

import dualsieve


def find_kernels():
    """Return every kernel, keyed by its dotted name relative to the package."""
    root = Path(dualsieve.__file__).parent
    kernels = {}
    for file in root.rglob("*.py"):
        module = ".".join(file.relative_to(root).with_suffix("").parts)
        for name in re.findall(r"@kernel\b.*\n\s*def (\w+)", file.read_text("utf-8")):
            kernels[f"{module}.{name}"] = getattr(import_module(f"dualsieve.{module}"), name)
    return kernels


def create_module_loader(source, directory, monkeypatch):
    """Return a function that imports ``source`` as a new process would, with its cache in ``directory``."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (directory / "written.py").write_text(source)

    def load_module():
        spec = importlib.util.spec_from_file_location("written", directory / "written.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "written", module)
        spec.loader.exec_module(module)
        return module

    return load_module
