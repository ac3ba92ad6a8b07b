"""The exact field of a problem, with polynomials and matrices over it. Start at `field`."""
