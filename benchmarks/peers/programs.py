"""The peers that are programs: each operation becomes a line of a script, run at the end."""

import os
import resource
import signal
import subprocess
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from benchmarks.peers.libraries import G, literal_divisors
from benchmarks.peers.recursions import Problem


def stop_the_clock() -> None:
    """Lift the limit on CPU time: evaluating the answer does not count."""
    resource.setrlimit(resource.RLIMIT_CPU, (resource.RLIM_INFINITY,) * 2)


class Script:
    command: Sequence[str]

    def __init__(self, problem: Problem) -> None:
        self.problem, self.lines = problem, list[str]()
        self.literal = literal_divisors(problem)
        self.names = [*problem.rates, *(p for p in problem.parameters if p not in self.literal)]

    def text(self, expression: sp.Expr) -> str:
        return str(expression).replace("**", "^")

    def texts(self, expressions: Iterable[sp.Expr]) -> str:
        return ",".join(map(self.text, expressions))

    def assign(self, expression: str) -> str:
        raise NotImplementedError

    def constant(self, expression: sp.Expr) -> str:
        return self.assign(self.text(expression))

    def dot(self, pairs: Sequence[tuple[str, str]]) -> str:
        return self.assign("+".join(f"{a}*{b}" for a, b in pairs) or "0")

    def closing(self, parts: Sequence[str], point: Mapping[sp.Symbol, sp.Expr]) -> list[str]:
        """Return the lines that print the milliseconds used, then each part at the point."""
        raise NotImplementedError

    def finish(
        self, parts: Sequence[str], point: Mapping[sp.Symbol, sp.Expr]
    ) -> tuple[float, float, list[sp.Expr]]:
        """Run the script. Return seconds, megabytes and the values."""
        script = "\n".join([*self.lines, *self.closing(parts, point), "quit;\n"])
        # GNU time, because a direct child would count this process's memory as its own.
        timed = ["time", "--format=%M", *self.command]
        done = subprocess.run(timed, input=script, capture_output=True, text=True)
        stop_the_clock()
        if "terminated by signal" in done.stderr:
            if not done.stdout:  # out of time: end in the same way
                os.kill(os.getpid(), signal.SIGKILL)
            done = subprocess.run(timed, input=script, capture_output=True, text=True)
        milliseconds, *values = done.stdout.replace("^", "**").splitlines()
        megabytes = int(done.stderr) / 1024
        return int(milliseconds) / 1000, megabytes, [sp.sympify(v) for v in values]


class Singular(Script):
    """Polynomials with the algebraic number as a variable, reduced once for each sum."""

    command = ("Singular", "-q", "--no-warn", "--no-rc", "--ticks-per-sec=1000")

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        count = len(problem.rates)
        others = "*".join(f"subst(d,g,{self.text(root)})" for root in problem.conjugates)
        inverse = f"o=reduce({others},relation); o=o/leadcoef(reduce(o*d,relation));"
        field = f"(0,{self.texts(self.literal)})" if self.literal else "0"
        self.lines += [
            f"ring R={field},({self.texts([*self.names, *([G] if others else [])])}),lp; short=0;",
            f"ideal relation=std({self.text(problem.minimal or 0)});",
            f"list rates={','.join(f'poly({self.text(r)})' for r in problem.rates.values())};",
            "proc total(ideal a) { int n=ncols(a); int k;",
            "  while(n>1){for(k=1;2*k<=n;k++){a[k]=a[k]+a[n+1-k];} n=(n+1) div 2;} return(a[1]); }",
            "proc divided(poly f, poly shift) { if(f==0){return(list(f,f));}",
            f"  matrix c=coef(f,{'*'.join(map(str, problem.rates))}); ideal a; poly b,d,o;",
            "  int k; intvec e; a[ncols(c)]=0; for(k=1;k<=ncols(c);k++){ e=leadexp(c[1,k]);",
            f"    d=shift+{'+'.join(f'e[{k}]*rates[{k}]' for k in range(1, count + 1))};",
            "    if(d==0){b=b+c[1,k]*c[2,k];} else {",
            f"      {inverse if others else 'o=1/leadcoef(d);'} a[k]=(o*c[1,k])*c[2,k]; }} }}",
            f"  return(list({self.reduced('total(a)')},b)); }}",
            "list both; int started=timer;",
        ]

    def text(self, expression: sp.Expr) -> str:
        above, below = sp.fraction(sp.together(expression))
        text = super().text(sp.expand(above))
        return text if below == 1 else f"poly({text})/{below}"

    def reduced(self, expression: str) -> str:
        return f"reduce({expression},relation)" if self.problem.minimal else expression

    def assign(self, expression: str) -> str:
        self.lines.append(f"poly s{len(self.lines)}={expression};")
        return f"s{len(self.lines) - 1}"

    def dot(self, pairs: Sequence[tuple[str, str]]) -> str:
        return self.assign(self.reduced("+".join(f"{a}*{b}" for a, b in pairs) or "0"))

    def derivative(self, value: str, variable: sp.Symbol) -> str:
        return self.assign(f"diff({value},{variable})")

    def divide(self, value: str, shift: sp.Expr) -> tuple[str, str]:
        self.lines.append(f"both=divided({value},{self.text(shift)});")
        return self.assign("both[1]"), self.assign("both[2]")

    def closing(self, parts: Sequence[str], point: Mapping[sp.Symbol, sp.Expr]) -> list[str]:
        def values(names: Iterable[sp.Symbol]) -> str:
            given = (name for name in names if name in point)
            return ",".join(f"{name},number({point[name].p})/{point[name].q}" for name in given)

        lines = ["timer-started;", "proc numeric(poly f) { return(f); }"]
        if self.literal:  # its subst ignores denominators, so each term is taken apart
            above, below = (
                f"subst(poly({side}(leadcoef(f))),{values(self.literal)})"
                for side in ("numerator", "denominator")
            )
            lines[1] = (
                "proc numeric(poly f) { poly s; while(f!=0){"
                f"s=s+{above}/leadcoef({below})*leadmonom(f); f=f-lead(f);}} return(s); }}"
            )
        return lines + [f"string(subst(numeric({p}),{values(self.names[::-1])}));" for p in parts]


class PariGP(Script):
    """Nested polynomials, with GP's own complex numbers, polynomial residues and fractions."""

    command = ("gp", "-q", "-f", "-s", "256M", "-D", "parisizemax=8G", "-D", "debugmem=0")

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.root = (
            "I" if problem.minimal == G**2 + 1 else f"Mod(g,{super().text(problem.minimal)})"
        )
        self.lines += [
            f"[{self.texts([*self.names, *self.literal])},g];",  # the order of the variables
            f"V=[{self.texts(problem.rates)}]; L=[{self.texts(problem.rates.values())}];",
            "divided(f,k,d)=if(f==0,[0,0],k>#V,if(d==0,[0,f],[f/d,0]),"
            "my(r=vector(poldegree(f,V[k])+1,e,divided(polcoef(f,e-1,V[k]),k+1,d+(e-1)*L[k])));"
            "[Polrev([c[1]|c<-r],V[k]),Polrev([c[2]|c<-r],V[k])]);",
            "started=getabstime();",
        ]

    def text(self, expression: sp.Expr) -> str:
        return super().text(expression).replace("g", self.root)

    def assign(self, expression: str) -> str:
        self.lines.append(f"s{len(self.lines)}={expression};")
        return f"s{len(self.lines) - 1}"

    def derivative(self, value: str, variable: sp.Symbol) -> str:
        return self.assign(f"deriv({value},{variable})")

    def divide(self, value: str, shift: sp.Expr) -> tuple[str, str]:
        both = self.assign(f"divided({value},1,{self.text(shift)})")
        return self.assign(f"{both}[1]"), self.assign(f"{both}[2]")

    def closing(self, parts: Sequence[str], point: Mapping[sp.Symbol, sp.Expr]) -> list[str]:
        names, values = self.texts(point), self.texts(point.values())
        for name in self.literal:  # first, or fractions would be added up
            parts = [f"subst({part},{name},{point[name]})" for part in parts]
        shown = (f"print(liftpol(substvec({p},[{names}],[{values}])));" for p in parts)
        return ["print(getabstime()-started);", *shown]
