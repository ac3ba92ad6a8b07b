"""The public surface is what the table of options and the reference page say it is."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import dulac
from dulac.options import COMMANDS, READING
from scripts import reference
from tests.support import run

ROOT = Path(__file__).parent.parent
REFERENCE = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", dulac.__all__)
def test_each_public_name_loads_and_is_documented(name):
    assert getattr(dulac, name).__doc__
    assert re.search(rf"`{name}[`(]", REFERENCE)


def test_the_reference_is_current():
    assert reference.page() == REFERENCE, "run: python -m scripts.reference"


@pytest.mark.parametrize("name", sorted({*dulac.__all__} - {*reference.HANDED_OUT}))
def test_each_parameter_is_described_once(name):
    public = getattr(dulac, name)
    if isinstance(public, type) and issubclass(public, dulac.Result):
        return  # only the commands make results
    docstring = inspect.getdoc(getattr(dulac, name))  # the second look-up must add nothing
    for key in inspect.signature(public).parameters:
        entries = re.findall(rf"(?m)^{key}(?: : .*)?\n    \S", docstring)
        assert len(entries) == 1 or (not entries and f"`{key}`" in reference.prose(name)), key


@pytest.mark.parametrize("name", COMMANDS)
def test_the_reference_and_the_function_follow_the_table(name):
    command = COMMANDS[name]
    section = REFERENCE.partition(f"\n## {name}\n")[2].partition("\n## ")[0]
    assert {option.flag for option in command.options} <= {*re.findall(r"--[a-z-]+", section)}
    assert all(f"dulac {name} " in example for example in command.examples)
    if name != "show":
        keywords = inspect.signature(getattr(dulac, name.replace("-", "_"))).parameters
        assert {option.keyword for option in (*command.options, *READING)} <= {*keywords, "plot"}


def test_an_error_names_the_option_as_its_caller_does():
    text = "x' = abs(a)*x + x^2"
    with pytest.raises(dulac.InputError, match=r"assume='a > 0'.*values=") as refusal:
        dulac.normal_form(text, 2)
    assert "--" not in str(refusal.value)
    said = run("normal-form", "-", "--order", 2, input=text).stderr
    assert "--assume 'a > 0'" in said and "--set" in said and "`" not in said


@pytest.mark.parametrize("layer", ["algorithms", "rewriting", "cas_backend"])
def test_nothing_below_the_front_names_a_flag(layer):
    for path in (ROOT / layer).rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        texts = [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]
        assert not [text for text in texts if re.search(r"(?<![\w-])--[a-z]", text)], path


@pytest.mark.parametrize("keyword", ["is_saved", "value"])
def test_a_command_takes_no_other_keywords(keyword):
    with pytest.raises(TypeError, match=f"normal_form.*unexpected keyword argument '{keyword}'"):
        dulac.normal_form("x' = x", 2, **{keyword: True})
