"""A single log for all runs of a solve, written to the destinations that the user's parameters select."""

from typing import Any

#: Prefix of CP-SAT's last log message of a run.
_SUMMARY_PREFIX = "CpSolverResponse summary"


class SolveLog:
    """The merged log. It omits each run's summary, and all lines of trials, whose bounds and status are only local."""

    def __init__(self, solver: Any) -> None:
        self._is_enabled = solver.parameters.log_search_progress
        self._to_stdout = solver.parameters.log_to_stdout
        self._to_response = solver.parameters.log_to_response
        self._callback = solver.log_callback
        self._lines: list[str] = []

    def write(self, line: str) -> None:
        if not self._is_enabled:
            return
        if self._to_stdout:
            print(line, flush=True)
        if self._to_response:
            self._lines.append(line)
        if self._callback is not None:
            self._callback(line)

    def attach(self, solver: Any, is_enabled: bool) -> None:
        """Capture the log of the next run of ``solver``. The caller restores its parameters and its log callback."""
        solver.parameters.log_search_progress &= is_enabled
        solver.parameters.log_to_stdout = False
        solver.parameters.log_to_response = False
        solver.log_callback = self._forward_line if solver.parameters.log_search_progress else None

    def finish(self, solver: Any) -> None:
        """Write the summary of the solver's response, which must already describe the entire solve."""
        self.write(solver.response_stats())
        solver.response_proto.solve_log = "".join(f"{line}\n" for line in self._lines)

    def _forward_line(self, line: str) -> None:
        if not line.startswith(_SUMMARY_PREFIX):
            self.write(line)
