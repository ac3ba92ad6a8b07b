"""CPU seconds and peak memory of ``bifurcations``, as whole runs of the command."""

from whole_runs import CASES, measure

RUNS = [
    ("hodgkin-huxley", "--vary Iapp=0:200 --near V=0,m=0.05,h=0.6,n=0.3"),
    ("hodgkin-huxley", "--kind hopf --vary Iapp --near V=5,m=0.1,h=0.4,n=0.4,Iapp=10"),
    ("co-oxidation", "--kind bautin --vary q2,k --near x=0.018,y=0.37,s=0.5,q2=0.89,k=0.23"),
    ("fitzhugh-nagumo", "--vary Iext --literal a,b,eps"),
]

if __name__ == "__main__":
    for name, flags in RUNS:
        measure(f"{name} {flags:.40}", "bifurcations", CASES / f"models/{name}.ode", flags)
