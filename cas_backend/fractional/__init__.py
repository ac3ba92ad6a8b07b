"""Series with fractional powers, poles and logarithms, for singular points."""
