"""Hamiltonian perturbation theory, with q' = ∂H/∂p, p' = −∂H/∂q and {q, p} = 1."""
