"""Coefficient domains: the protocol in `base`, and its members beside the exact field."""
