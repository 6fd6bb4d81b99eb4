"""Every public name is exported, documented, and reported as a member of ``dualsieve``."""

import pickle
import traceback
from pathlib import Path

import pytest

import dualsieve as ds


def test_public_names_are_documented():
    assert set(ds.__all__) == {name for name in dir(ds) if not name.startswith("_")}
    reference = (Path(__file__).parents[1] / "docs/api.md").read_text("utf-8")
    for name in ds.__all__:
        value = getattr(ds, name)
        members = [*vars(value), *getattr(value, "__annotations__", ())] if isinstance(value, type) else []
        assert value.__doc__
        assert not [
            identifier
            for identifier in [name, *members]
            if not identifier.startswith("_")
            and f"`{identifier}" not in reference
            and f".{identifier}" not in reference
        ]


@pytest.mark.parametrize("name", ds.__all__)
def test_public_names_report_top_level_module(name):
    value = getattr(ds, name)
    assert (value.__module__, value.__qualname__) == ("dualsieve", name)
    assert pickle.loads(pickle.dumps(value)) is value


@pytest.mark.parametrize(
    "constraint", [ds.Assignment([[1, 1], [float("inf")] * 2]), ds.LinearProgram([1], [[1]], 2, 2)], ids=repr
)
def test_traceback_shows_public_exception_name(constraint):
    for method in (constraint.solve, constraint.marginals, constraint.duals, constraint.propagator().solve):
        with pytest.raises(ds.Infeasible) as raised:
            method()
        assert traceback.format_exception_only(raised.value)[0].startswith("dualsieve.Infeasible: ")
