"""Poisson series: `parts` is the kernel, `series` the type, `expansion` the way in."""
