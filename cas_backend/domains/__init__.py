"""Coefficient domains beside the exact field. Each is a subclass of `numbers.field.Field`."""
