"""A system near an equilibrium: from a `problem.Problem` to its `problem.Reduction`."""
