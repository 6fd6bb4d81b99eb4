"""Optional dependencies, imported on first use."""

from importlib import import_module
from typing import Any


def import_optional(module: str, extra: str) -> Any:
    """Import ``module``, or raise ``ModuleNotFoundError`` naming the ``extra`` that installs it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        if error.name is None or error.name.partition(".")[0] != package:
            raise
        message = f"this needs {package}. Install it with: pip install 'dualsieve[{extra}]'"
        raise ModuleNotFoundError(message, name=package) from None
