"""The OR-Tools CP interface: post a constraint in a ``pywrapcp.Solver``."""
