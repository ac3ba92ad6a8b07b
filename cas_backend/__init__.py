"""Exact fields, series and matrices: the only user of FLINT, and the bridge to SymEngine."""
