"""Formal solutions of linear systems at singular and turning points (Barkatou and Maddah).

A system is θF = A·F with θ = t·d/dt, where A is a series in ε whose coefficients are series in
t. A system without a small parameter is the case of one level, ε⁰.

===============  =======================================================================
`regions`        the whole task: the outer region, and an inner one for each stretching
`reduction`      the loop over the steps below, which grows the transformation graph
`shearing`       rank reduction in ε, resolution of turning points, Moser reduction in t
`splitting`      one block for each eigenvalue of the leading constant matrix
`frobenius`      the base case, a regular singular point
`conjugates`     the work of one root, done once for all its conjugates
`scalar_route`   a shorter way for one equation of high order, by the recurrence of `scalar`
`basis`          solutions that are independent as printed, and their promised terms
`scales`         the coefficients at every scale: corners, moving poles and branch points
`stretchings`    the inner regions of close pairs and of secular terms
`polygon`        Newton polygons, and the ε-polynomials of a system
`exact`          the given system over a field of functions; its scalar equations
`certificate`    exact proofs for what the series could only presume to be zero
`enclosure`      error bounds from the residual in a scalar equation (`shifted_equation`)
`precision`      the margins, and starting again with wider ones
`residual`       substitution
===============  =======================================================================
"""
