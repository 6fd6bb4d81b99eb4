from ._applications.assignment import read_assignment as read_assignment, read_cardinality as read_cardinality
from ._applications.intervals import read_intervals as read_intervals
from ._applications.knapsack import read_knapsack as read_knapsack
from ._applications.path import read_path as read_path
from ._applications.roster.reader import read_roster as read_roster
from ._applications.stable_set import read_stable_set as read_stable_set
from ._constraints.assignment import Assignment as Assignment
from ._constraints.cardinality import Cardinality as Cardinality
from ._constraints.constraint import Constraint as Constraint
from ._constraints.dag_path import DagPath as DagPath
from ._constraints.dual import Dual as Dual
from ._constraints.intervals import Intervals as Intervals
from ._constraints.knapsack import Knapsack as Knapsack
from ._constraints.linear_program import LinearProgram as LinearProgram
from ._constraints.propagator import Propagator as Propagator
from ._constraints.regular import Regular as Regular
from ._constraints.results.decomposition import Decomposition as Decomposition
from ._constraints.results.explanation import Explanation as Explanation
from ._constraints.results.filtering import Filtering as Filtering
from ._constraints.results.frank_run import FrankRun as FrankRun
from ._constraints.results.marginals import Marginals as Marginals
from ._constraints.results.solution import Solution as Solution
from ._constraints.shortest_path import ShortestPath as ShortestPath
from ._constraints.stable_set import StableSet as StableSet
from ._constraints.stack import concatenate as concatenate, stack as stack
from ._constraints.verify import verify as verify
from ._fixing.fix import fix as fix
from ._fixing.result import Fixing as Fixing
from ._interfaces.attempt import Attempt as Attempt
from ._interfaces.choco.post import post_choco as post_choco
from ._interfaces.cpsat.solver import CpSolver as CpSolver
from ._interfaces.ortools_cp.post import post_ortools as post_ortools
from ._interfaces.scip.include import include_scip as include_scip
from ._interfaces.widen import widen as widen
from ._interfaces.widening import Widening as Widening
from ._reports.plots.plot import plot as plot
from ._runtime.errors import (
    Infeasible as Infeasible,
    InvalidInput as InvalidInput,
    NotAcyclic as NotAcyclic,
    NotChordal as NotChordal,
    NotIdealWarning as NotIdealWarning,
    SolverError as SolverError,
)
from ._runtime.threads import get_threads as get_threads, set_threads as set_threads

__version__: str
