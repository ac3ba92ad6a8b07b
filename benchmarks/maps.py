"""CPU seconds and peak memory of series of maps, as whole runs: ``python benchmarks/maps.py``."""

from whole_runs import CASES, measure

HENON, LOGISTIC = CASES / "models/henon.ode", CASES / "models/logistic.ode"

if __name__ == "__main__":
    unstable = "--near x=0.6,y=0.2 --kind unstable --style normal --order 100"
    measure("Hénon's unstable manifold, order 100", "manifold", HENON, unstable)
    measure("Schröder's series, order 20", "normal-form", LOGISTIC, "--literal r --order 20")
