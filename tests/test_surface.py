"""The public surface is what the reference page says it is."""

import re
from pathlib import Path

import pytest

import dulac
from dulac.cli.main import COMMANDS
from dulac.cli.main import dulac as group

REFERENCE = (Path(__file__).parent.parent / "docs" / "reference.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", dulac.__all__)
def test_each_public_name_loads_and_is_documented(name):
    assert getattr(dulac, name).__doc__
    assert f"`{name}`" in REFERENCE


@pytest.mark.parametrize("name", COMMANDS)
def test_each_option_is_documented_and_each_help_has_an_example(name):
    command = group.get_command(None, name)
    row = re.search(rf"(?m)^\| \[`{name} .*", REFERENCE)[0]
    shared = set(re.findall(r"--[a-z-]+", REFERENCE.split("| keyword |")[1]))
    options = {flag for p in command.params for flag in p.opts if flag.startswith("--")}
    assert options - shared == set(re.findall(r"--[a-z-]+", row))
    assert f"dulac {name} " in command.epilog
