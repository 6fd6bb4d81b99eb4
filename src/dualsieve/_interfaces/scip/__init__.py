"""The SCIP interface: a propagator plugin for PySCIPOpt."""
