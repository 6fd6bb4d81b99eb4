"""The Choco interface: post a constraint as a pychoco propagator."""
