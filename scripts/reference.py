"""Write docs/reference.md from the table of options and the docstrings.

Run ``python -m scripts.reference`` after changing either.
"""

import inspect
import re
from collections import Counter
from pathlib import Path

import dulac
from dulac.docstrings import PYTHON_ONLY
from dulac.options import COMMANDS, READING, WRITING, Option

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
MANUAL = {
    "normal-form": "normal-forms",
    "coefficient": "parameters",
    "manifold": "manifolds",
    "show": "exports",
}
"""The page of each command, where it is not named after it."""
HANDED_OUT = ("InputError", "VerificationError", "MonomialMatrix", "PoissonSeries")
"""Classes that users receive, and do not call."""

OPENING = """\
<!-- Written by scripts/reference.py -->
# Reference

What this page names is the public interface: later releases keep it working, and open every file
that this one saves. Anything reached through a submodule of `dulac` is internal.

Each command's page lists the keys of its JSON, beside [the common ones](exports.md#json). `-` as
FILE reads standard input. `dulac --version` prints the version. An option's Python keyword, which
errors name, is its name with `_` for `-`; but `--set` is `values`, and `--from` is `notation`."""


def signature(name: str) -> str:
    """Return the signature of a public function or class, without annotations."""
    found = inspect.signature(getattr(dulac, name))
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    return f"`{name}{found.replace(parameters=bare, return_annotation=found.empty)}`"


def prose(name: str) -> str:
    """Return a docstring without its example and without what the table adds."""
    text = inspect.getdoc(getattr(dulac, name)) or ""
    return re.split(r"\n\n(?:>>>|Parameters\n)", text)[0].replace("``", "`")


def entry(option: Option) -> str:
    """Return the line of one option."""
    text = re.sub(r"--[a-z]+|\S+\*\S*\)", r"`\g<0>`", option.help)
    return f"- `{f'{option.flag} {option.metavar}'.strip()}`: {text}"


def page() -> str:
    """Return the whole page. An option that several commands have is described once."""
    uses = Counter(option for command in COMMANDS.values() for option in command.options)
    shared = [option for option, count in uses.items() if count > 1]
    blocks = [
        OPENING,
        "## Shared options",
        "Every command but `show` takes:",
        "\n".join(map(entry, READING)),
        "Every command takes `--format` and these, in Python [methods](python.md#results):",
        "\n".join(map(entry, WRITING)).replace("`--output", "`-o`, `--output"),
        "Several commands take:",
        "\n".join(map(entry, shared)),
        "Only in Python:",
        "\n".join(f"- `{key}`: {text}" for key, text in PYTHON_ONLY.items()),
    ]
    named = set()
    for name, command in COMMANDS.items():
        function = "load" if name == "show" else name.replace("-", "_")
        result = getattr(dulac, function).__annotations__["return"]
        result = getattr(result, "__name__", result)
        named |= {function, result}
        usage = f"dulac {name} FILE {command.argument}".strip()
        flags = " ".join(f"`{option.flag}`" for option in command.options if option in shared)
        blocks += [
            f"## {name}",
            f"[`{usage}`]({MANUAL.get(name, name)}.md) {flags}".strip(),
            f"{signature(function)} → `{result}`",
            "\n".join(entry(option) for option in command.options if option not in shared),
        ]
    blocks.append("## The rest of the package")
    for name in dulac.__all__:
        if name in HANDED_OUT:
            blocks.append(f"`{name}`: {prose(name).splitlines()[0]}")
        elif name not in named:
            blocks.append(f"{signature(name)}: {prose(name)}")
    return "\n\n".join(filter(None, blocks)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
