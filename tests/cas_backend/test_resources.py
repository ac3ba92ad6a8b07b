"""What all computations of a process share: its memory, and FLINT's precision."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from flint import ctx, fmpq_mpoly_ctx

import dulac
from dulac.cas_backend import memory

CAPPED = """
import resource, dulac
resource.setrlimit(resource.RLIMIT_AS, (700 << 20, 700 << 20))
for work in (
    lambda: dulac.solve("x' = -x + (1 + a + b + c)^1500"),
    lambda: dulac.normal_form("x' = -x + x^2 + x^2/(1 + a + b + c)^1500", order=2),
    lambda: dulac.normal_form("x' = -x + (1 + a + b + c)^70*(2 + a - b + c)^70*x^2", order=2),
    lambda: dulac.PoissonRing("x", order=2)("(1 + a)^90000"),
):
    try:
        work()
    except dulac.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_work_past_a_memory_limit_is_refused():
    done = subprocess.run([sys.executable, "-c", CAPPED], capture_output=True, text=True)
    assert done.returncode == 0
    assert done.stdout.count("of memory") == 4


def test_a_product_is_judged_by_its_terms_and_not_by_its_degrees(monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 50 << 20)
    x, y, z, w = fmpq_mpoly_ctx.get(("x", 4)).gens()
    curve = sum((x * y * z * w) ** k for k in range(1500))
    assert len(memory.multiply(curve, curve)) == 2999
    with pytest.raises(dulac.InputError, match="memory"):
        memory.multiply(curve, sum((x * y**2) ** k for k in range(1500)))


def test_threads_agree_with_one_thread_and_leave_the_precision_alone():
    problems = [f"x''' + x' + {k}*x = x^2" for k in (1, 3, 5, 7)]
    problems += [f"x' = (atan(1/{k}) - log(2))*x + x^2/(exp(a) - {k})" for k in (2, 3, 4, 5)]

    def work(equations):
        return str(dulac.normal_form(equations, order=2))

    precision, interval = ctx.prec, sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as threads:
            together = list(threads.map(work, problems))
    finally:
        sys.setswitchinterval(interval)
    assert ctx.prec == precision
    assert together == [*map(work, problems)]
