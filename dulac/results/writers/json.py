"""The JSON of a result, streamed one formula at a time."""

import json
from collections.abc import Callable, Iterator, Mapping

from dulac.results.contents import Contents
from dulac.results.formula import Formula
from dulac.results.names import json_spelling
from dulac.results.shapes import Keyed, Plain, leaves


def write(result: Contents) -> Iterator[str]:
    formulas = [leaf for leaf in leaves(result) if isinstance(leaf, Formula)]
    keys = {"format": result.format, "kind": result.kind, **result.stored}
    yield from _value(keys, json_spelling(result.names, formulas), "\n")
    yield "\n"


def _value(value: object, spell: Callable[[Formula], str], newline: str) -> Iterator[str]:
    if isinstance(value, Keyed):
        value = value.stored
    if isinstance(value, Formula):
        text = spell(value)
        # A formula holds no quotation mark, backslash or control character.
        yield from ('"', text, '"') if text.isascii() else (json.dumps(text),)
    elif isinstance(value, Mapping) and value:
        for k, (key, entry) in enumerate(value.items()):
            yield f"{',' if k else '{'}{newline}  {json.dumps(key)}: "
            yield from _value(entry, spell, newline + "  ")
        yield newline + "}"
    elif isinstance(value, tuple) and value and not isinstance(value[0], str | int | float):
        for k, entry in enumerate(value):
            yield f"{',' if k else '['}{newline}  "
            yield from _value(entry, spell, newline + "  ")
        yield newline + "]"
    else:
        yield json.dumps(value.data if isinstance(value, Plain) else value)
