"""Series in a small parameter: the invariance equation, graded by that parameter alone."""
