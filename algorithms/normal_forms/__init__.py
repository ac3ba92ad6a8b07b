"""Poincaré–Dulac normal forms, after Chermnykh and by Lie series. Start at `poincare_dulac`."""
