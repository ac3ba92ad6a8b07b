import json

from tests.support import CASES, run


def test_solve_reads_standard_input_and_verifies():
    options = ["--init", "x=0,x_t=0", "--verify", "--format", "json"]
    done = run("solve", "-", *options, input="x'' + x = 2*cos(t)")
    assert done.returncode == 0
    assert json.loads(done.stdout)["solution"][0] == "t*sin(t)"


def test_a_poor_galerkin_result_is_refused_or_else_printed_drawn_and_warned_of(tmp_path):
    picture = tmp_path / "well.png"
    options = ["--order", 7, "--init", "x=1,y=0", "--times", "0:7.4:31", "--plot", picture]
    refused = run("galerkin", CASES / "galerkin" / "quartic-well.ode", *options)
    assert (refused.returncode, refused.stdout, [*tmp_path.iterdir()]) == (2, "", [])
    options += ["--tolerance", "inf"]
    done = run("galerkin", CASES / "galerkin" / "quartic-well.ode", *options, "--format", "json")
    assert done.returncode == 0
    assert done.stderr.startswith("warning:")
    assert [len(row) for row in json.loads(done.stdout)["values"]] == [31, 31]
    assert [*tmp_path.iterdir()] == [picture]
    assert picture.read_bytes().startswith(b"\x89PNG")
