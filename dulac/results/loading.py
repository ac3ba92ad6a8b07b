"""Saved results, reopened without running anything that the file holds."""

import json
import os
import re
from importlib import import_module
from pathlib import Path
from typing import Any

from dulac.cas_backend.errors import InputError
from dulac.results.contents import FORMAT
from dulac.results.formula import Formula
from dulac.results.grammar import checked
from dulac.results.names import from_json_spelling
from dulac.results.result import Result
from dulac.results.shapes import Conformer, Plain, leaves
from dulac.results.syntax import NAME, user_names

KINDS = {
    "normal-form": "dulac.commands.normal_form:NormalForm",
    "coefficient": "dulac.commands.coefficient:Coefficients",
    "manifold": "dulac.commands.manifold:Manifold",
    "lyapunov": "dulac.commands.lyapunov:Lyapunov",
    "bifurcations": "dulac.commands.bifurcations:Bifurcations",
    "birkhoff": "dulac.commands.birkhoff:BirkhoffForm",
    "perturb": "dulac.commands.perturb:PerturbationSeries",
    "floquet": "dulac.commands.floquet:FloquetExponents",
    "average": "dulac.commands.average:AveragedSystem",
    "response": "dulac.commands.response:ForcedResponse",
    "formal": "dulac.commands.formal:FormalSolutions",
    "solve": "dulac.commands.solve:Solution",
    "galerkin": "dulac.commands.galerkin:GalerkinSolution",
    "check": "dulac.commands.check:Verdict",
}


def load(path: str | os.PathLike[str]) -> Result:
    """Reopen the result that ``save``, or the command line as JSON, wrote to `path`."""
    try:
        content = Path(path).read_bytes()
    except FileNotFoundError:
        raise InputError(f"{os.fspath(path)}: file not found") from None
    except OSError as error:
        raise InputError(f"cannot read {os.fspath(path)}: {error.strerror}") from None
    return from_json(content, os.fspath(path))


def from_json(content: str | bytes, file: str) -> Result:
    """Read a saved result; `file` names it in messages."""
    keys = _parse(content, file)
    module, name = KINDS[keys["kind"]].split(":")
    kind: type[Result] = getattr(import_module(module), name)
    try:
        # How a formula is spelt depends on the names, which may be listed anywhere.
        draft = kind._from_file(keys, Conformer(keys, Formula), file)
        known = _words_outside_formulas(draft)

        def read(text: str) -> Formula:
            text = from_json_spelling(checked(text), draft.names)
            if strangers := user_names(text) - known:
                raise InputError(f"a formula holds the unlisted name {min(strangers)[:30]}")
            return Formula(text)

        return kind._from_file(keys, Conformer(keys, read), file)
    except (InputError, RecursionError) as error:
        raise InputError(f"{file} is damaged: {error}; compute the result again") from None


def _parse(content: str | bytes, file: str) -> dict[str, Any]:
    advice = "write one with -o result.json"
    try:
        keys = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{file} is damaged or not a saved result: it is not JSON ({error}); {advice}"
        ) from None
    version = keys.get("format") if isinstance(keys, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f'{file} is not a saved result: it has no "format" number; {advice}')
    if version > FORMAT:
        raise InputError(
            f"{file} has format {version}, and this version of dulac reads format {FORMAT}; "
            "upgrade dulac to a later version"
        )
    if not isinstance(keys.get("kind"), str) or keys["kind"] not in KINDS:
        raise InputError(
            f"{file} is damaged or from a later version of dulac: its kind is "
            f"{keys.get('kind')!r:.40}, and not one of {', '.join(KINDS)}"
        )
    return dict(keys)


def _words_outside_formulas(result: Result) -> set[str]:
    texts = [
        json.dumps(leaf.data, ensure_ascii=False) if isinstance(leaf, Plain) else leaf
        for leaf in leaves(result)
        if isinstance(leaf, Plain | str)
    ]
    joined = " ".join(texts).replace("\\n", " ")
    if re.search("[\ud800-\udfff]", joined):
        raise InputError("it holds characters that are not Unicode")
    return set(re.findall(NAME, joined))
