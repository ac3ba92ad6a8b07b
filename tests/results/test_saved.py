"""The files in format-1 were saved by the first version, and every later one must read them."""

import json
import pickle

import pytest
from hypothesis import given, settings

import dulac
from scripts.fuzz_loader import FOLDER, damaged_files, exercise

FILES = sorted(FOLDER.glob("*.json"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_saved_file_loads_and_verifies(path):
    result = dulac.load(path)
    assert (result.kind, result.format, result.verify()) == (path.stem, 1, True)
    assert json.loads(result.to_json()) == json.loads(path.read_text(encoding="utf-8"))
    assert pickle.loads(pickle.dumps(result)) == result


@settings(max_examples=100)
@given(damaged_files())
def test_a_damaged_file_gives_a_result_or_a_refusal(content):
    assert exercise(content) in ("loaded", "refused")
