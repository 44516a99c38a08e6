"""Print docs/config.md from the schema, whose fields carry their descriptions as docstrings."""

import ast
import inspect
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from seisinv.config.base import Section
from seisinv.config.loader import section_in
from seisinv.config.schema import Config

HEAD = """# Config reference

Generated from the schema by `make docs`. Paths are relative to the config file, and a bare file name is short for
`{file: NAME}`. Whatever is unset is estimated from the data, logged and stored. `--set KEY=VALUE` takes a dotted key,
with list entries counted from 0: `--set wells.1.role=blind`."""


def descriptions(section: type[Section]) -> dict[str, str]:
    found = {}
    for owner in (cls for cls in reversed(section.__mro__) if issubclass(cls, Section)):
        for field, text in pairwise(ast.parse(inspect.getsource(owner)).body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr):
                found[field.target.id] = " ".join(text.value.value.split())
    return found


def choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return (
        [] if get_origin(annotation) in (dict, tuple) else [c for part in get_args(annotation) for c in choices(part)]
    )


def default(field: Any) -> str:
    if field.is_required():
        return "required"
    if isinstance(field.default, bool | int | float | str | Path):
        return f"`{str(field.default).lower()}`"
    return ""


def pages() -> list[str]:
    lines, places, queue = [HEAD], {Config: "the top level"}, [(Config, "")]
    for section, key in queue:
        lines += ["", f"## {key or 'Top level'}", "", "| Key | Default | Meaning |", "|---|---|---|"]
        texts = descriptions(section)
        for name, field in section.model_fields.items():
            text, inner = texts[name], section_in(field.annotation)
            if len(options := choices(field.annotation)) > 1:
                text += f" One of {', '.join(f'`{option}`' for option in options)}."
            if inner in places:
                text += f" Keys as under {places[inner]}."
            elif inner:
                mark = {list: "[]", dict: ".*"}.get(get_origin(field.annotation), "")
                queue.append((inner, f"{key}.{name}{mark}".lstrip(".")))
                places[inner] = f"`{queue[-1][1]}`"
            lines.append(f"| `{field.alias or name}` | {default(field)} | {text} |")
    return lines


if __name__ == "__main__":
    print("\n".join(pages()))
