"""Solutions as series in a small parameter: Lindstedt's, and regular ones."""

from dulac.commands.perturb.result import PerturbationSeries, perturb

__all__ = ["PerturbationSeries", "perturb"]
