"""From a `problem.Problem` to its `problem.Reduction`. Start at `reduce`."""
