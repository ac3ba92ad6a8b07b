"""The recursions near an equilibrium, which every analysis shares.

==============  ========================================================================
`system`        the right-hand sides about a point; `dynamics` says what they mean
`mode_order`    the order of the eigenvalues; `jordan` gives their basis
`resonance`     the divisors; `homological` and `nilpotent` solve one degree
`converted`     a solver in another domain
`invariance`    the invariance equation, in the loop of `degrees`
`shares`        how workers divide that loop
`lie`           the Lie series, in the loop of `flows`
`run`           progress, workers and the `checkpoint`
==============  ========================================================================
"""
