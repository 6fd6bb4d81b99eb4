"""Tests of the resource limits in OR-Library RCSP files."""

import io

import pytest
from support.known_optima import RCSP_OPTIMA

from dualsieve._applications.path import load_path
from dualsieve._io.source import open_source

# The path through vertex 2 consumes 2 on arcs and 1 + 5 + 3 on vertices. The direct path consumes 4 and 1 + 3.
SMALL_RCSP = "3 3 1\n{}\n{}\n1\n5\n3\n1 2 1 1\n2 3 1 1\n1 3 7 4\n"


def solve_rcsp_file(file, directed=True):
    with open_source(file, {"cycles": True, "directed": directed}) as source:
        loaded = load_path(source)
    return loaded.constraint.subject_to(*loaded.resources).solve()


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(("upper", "total", "used"), [(11, 2, 11), (10, 7, 8)])
def test_vertex_resource_consumption_is_counted(upper, total, used, directed):
    best = solve_rcsp_file(io.StringIO(SMALL_RCSP.format(0, upper)), directed)
    assert (best.total, best.used.tolist()) == (total, [used])


@pytest.mark.parametrize(("instance_number", "optimum"), RCSP_OPTIMA.items())
def test_rcsp_optima_match_published_values(data, instance_number, optimum):
    assert solve_rcsp_file(data / f"dag/rcsp{instance_number}.txt").total == optimum
