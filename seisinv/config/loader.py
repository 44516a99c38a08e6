"""A config file and its overrides to a checked Config."""

import difflib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from seisinv.config.base import Section
from seisinv.config.document import Key, as_key, parse
from seisinv.config.schema import Config
from seisinv.errors import InputError


def load_config(text: str, path: Path, overrides: Sequence[str] = ()) -> Config:
    """`text` is the content of `path`, beside which relative paths are found. Each override is KEY=VALUE."""
    document, lines = parse(text, path)
    if not isinstance(document, dict):
        raise InputError(
            path, "the config holds no settings", "give at least seismic and wells, as `seisinv init` does"
        )
    changed = {_override(document, setting): setting for setting in overrides}
    try:
        return Config.model_validate(_without_blanks(document), context={"folder": path.absolute().parent})
    except ValidationError as error:
        # A misspelt key also leaves one missing, and it is the misspelling that helps.
        first = min(error.errors(), key=lambda found: found["type"] not in ("extra_forbidden", "invalid_key"))
    key = tuple(first["loc"])
    known = [key[:n] for n in range(len(key), -1, -1)]
    setting = next((s for k, s in changed.items() if k in known or k[: len(key)] == key), None)
    line = next(lines[k] for k in known if k in lines)
    raise InputError(f"--set {setting}" if setting else f"{path}, line {line}", *_explain(first, key))


def _without_blanks(value: Any) -> Any:
    """A key with nothing after it is as good as left out. The 5 of `{x: 10,5}` is no such key."""
    if isinstance(value, dict):
        return {
            key: _without_blanks(item) for key, item in value.items() if item is not None or not str(key).isidentifier()
        }
    return [_without_blanks(item) for item in value] if isinstance(value, list) else value


def _override(document: dict, setting: str) -> Key:
    name, equals, text = setting.partition("=")
    key: Key = tuple(as_key(part) for part in re.split(r"[.\[\]]+", name.strip()) if part)
    if not equals or not key:
        raise InputError(f"--set {setting}", "this is not KEY=VALUE", "write, for example, --set geostat.iterations=10")
    node: Any = document
    for depth, part in enumerate(key):
        if isinstance(node, list) and not (isinstance(part, int) and 0 <= part < len(node)):
            cause = f"{dotted(key[:depth])} is a list of {len(node)}, and has no entry {part}"
            raise InputError(f"--set {setting}", cause, "count its entries from 0")
        if depth == len(key) - 1:
            node[part] = parse(text, f"--set {setting}")[0]
        else:
            inner = node[part] if isinstance(node, list) else node.get(part)
            if not isinstance(inner, dict | list):
                # A bare file name is short for {file: name}.
                node[part] = {"file": inner} if isinstance(inner, str) and inner != "estimate" else {}
            node = node[part]
    return key


def dotted(key: Key) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


def section_in(annotation: Any) -> type[Section] | None:
    """The section that a field holds, alone or in a list or mapping."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)


def _explain(error: Any, key: Key) -> tuple[str, str]:
    name = dotted(tuple(part for part in key if not re.search(r"[\[\]]", str(part)))) or "the config"
    if error["type"] in ("extra_forbidden", "invalid_key"):
        section: type[Section] = Config
        for part in key[:-1]:
            if part in section.model_fields:
                section = section_in(section.model_fields[part].annotation) or section
        nearest = difflib.get_close_matches(str(key[-1]).lower(), list(section.fields_by_key()), 1, 0)[0]
        return (
            f"unknown key {name}",
            f"use the nearest known key, {nearest}, or one of {', '.join(section.fields_by_key())}",
        )
    if error["type"] == "missing":
        return f"{name} is missing", "add it"
    message = error["msg"].removeprefix("Value error, ")
    message = re.sub(r"a valid dictionary.*", "a mapping of keys to values", message).replace("valid tuple", "list")
    shown = "" if isinstance(error["input"], dict | list) else f" is {str(error['input'])[:60]!r}, which"
    return f"{name}{shown} cannot be used", message[0].lower() + message[1:].replace("nput should", "t should")
