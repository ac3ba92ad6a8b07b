"""Workers of every kind give the bytes of one process."""

import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

import dulac
from tests.support import CASES

PAPER = CASES / "parameters" / "petek-romanovski.ode"
CUBIC = CASES / "parameters" / "cubic.ode"
MONOMIALS = [
    f"{a}^2*{b}^2*a11*{c}"
    for a in ("a10", "b10")
    for b in ("a01", "b01")
    for c in ("a20*a02*am12*b2m1", "b20*b02*am13*b3m1", "am12^2*b2m1^2*a20*b02")
]


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def whole(system=CUBIC, order=6, **options):
    return dulac.normal_form(system, order, method="parameters", **options).to_json()


@pytest.fixture(scope="module")
def listed():
    return dulac.coefficient(CUBIC, MONOMIALS).to_json()


@pytest.mark.parametrize("count", [2, 3, 20])
@pytest.mark.parametrize(
    ("system", "order", "options"),
    [
        (CUBIC, 6, {}),
        ("x' = p*x + y + a*y^2 + x^3; y' = q*y + x^2/(1 + a)", 5, {"inverse": True}),
        ("x'' + x'/5 + x + a*x^2 + x^3 = 0", 5, {"keep": [1, 1]}),
        ("x'' + k*x + pi*sin(x)^2 = 0; assume k > 0", 5, {"polar": True}),
        ("x' = I*x + a*y*z; y' = -I*y + conj(a)*x*z; z' = x*y + x^2; complex a", 5, {}),
    ],
)
def test_shares_add_up_to_the_whole_form(system, order, options, count):
    with Counting(count) as executor:
        shared = whole(system, order, executor=executor, jobs=count, **options)
    assert shared == whole(system, order, **options)
    assert 2 <= executor.submitted <= count


def test_local_processes(listed):
    assert whole(jobs=2) == whole()
    assert dulac.coefficient(CUBIC, MONOMIALS, jobs=2).to_json() == listed


def test_checkpoints_pass_between_one_process_and_several(tmp_path):
    system = "x' = p*x + a*y^2 + x^3; y' = q*y + x*y"
    for order, jobs in ((4, 1), (6, 2), (5, 1), (6, 3), (7, 1)):
        assert whole(system, order, jobs=jobs, checkpoint=tmp_path) == whole(system, order)


def test_finished_shares_are_kept(tmp_path):
    def crash(done, total):
        raise KeyboardInterrupt

    with Counting(3) as executor, pytest.raises(KeyboardInterrupt):
        whole(executor=executor, jobs=3, checkpoint=tmp_path, progress=crash)
    with Counting(3) as executor:
        assert whole(executor=executor, jobs=3, checkpoint=tmp_path) == whole()
    assert executor.submitted == 2


@pytest.mark.parametrize(("system", "method"), [(PAPER, "lie"), ("x'' + x = x^2", "parameters")])
def test_work_that_is_not_shared_says_so(system, method, caplog):
    found = dulac.normal_form(system, 3, method=method, jobs=2)
    assert found.to_json() == dulac.normal_form(system, 3, method=method).to_json()
    assert "runs in one process" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"jobs": 0}, "jobs must be a whole number"),
        ({"jobs": 5000}, "at most"),
        ({"jobs": 2, "scheduler": ""}, "only one of"),
        ({"scheduler": ""}, "must be an address"),
        ({"executor": 2}, "must be a concurrent.futures.Executor"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(dulac.InputError, match=message):
        dulac.coefficient(PAPER, "a01*b10", **options)


def test_an_unreachable_scheduler(monkeypatch):
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
    monkeypatch.setattr("dulac.commands.shared.cluster.CONNECT_SECONDS", 0.5)
    with pytest.raises(dulac.InputError, match=f"cannot reach a Dask scheduler at {address}"):
        whole(order=500, scheduler=address)


def test_a_dask_cluster_that_loses_a_worker(listed):
    from distributed import Client, LocalCluster

    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **settings) as cluster, Client(cluster) as client:
        address, victims = cluster.scheduler_address, [min(client.run(os.getpid).values())]
        assert whole(scheduler=address) == whole(executor=client.get_executor()) == whole()
        # No replacement is started, so the other worker must take over.
        client.run(lambda dask_worker: dask_worker.close_gracefully(), nanny=True)

        def kill(done, total):
            if victims and done < total:
                os.kill(victims.pop(), signal.SIGKILL)

        found = dulac.coefficient(CUBIC, MONOMIALS, scheduler=address, progress=kill)
    assert not victims
    assert found.to_json() == listed
