"""Where each key and list item stands in a TOML text, which `tomllib` does not tell."""

import re
from collections import Counter

from shunter.formats import limits
from shunter.formats.problems import Problems

Path = tuple[str | int, ...]

_TOKEN = re.compile(
    r'''\#[^\n]* | """(?:\\.|[^\\])*?(?:"{3,5}|\Z) | \'\'\'.*?(?:'{3,5}|\Z) | "(?:\\.|[^"\\\n])*"? | '[^'\n]*'?'''
    r"""| [\[\]{}=,.\n] | [^\s\[\]{}=,.\#"']+""",
    re.VERBOSE | re.DOTALL,
)


def places(text: str, problems: Problems) -> dict[Path, tuple[int, int]]:
    """The line and column of each path. Takes broken TOML too, as it also keeps deep nesting from the parser."""
    found: dict[Path, tuple[int, int]] = {}
    repeats = Counter[Path]()  # of each [[table]]
    table: Path = ()
    inside: list[Path] = []  # for each open bracket: the inline table, or the list's present item
    path: Path = ()
    expecting, line, line_start = "key", 1, 0
    for match in _TOKEN.finditer(text):
        token, place = match[0], (line, match.start() - line_start + 1)
        if "\n" in token:
            line, line_start = line + token.count("\n"), match.start() + token.rindex("\n") + 1
        if token[0] == "#" or token == ".":
            continue
        if token == "\n":
            if not inside:
                path, expecting = table, "key"
        elif expecting == "key" and token == "[" and not inside:
            path, expecting = (), "[[" if text.startswith("[[", match.start()) else "["
        elif expecting in ("[", "[["):
            if token == "]":
                if expecting == "[[":
                    repeats[path] += 1
                    path = (*path, repeats[path] - 1)
                table, expecting = path, "end"
                found[table] = (place[0], 1)
            elif token != "[":
                path = (*path, *([repeats[path] - 1] if path in repeats else []), token.strip("\"'"))
                found.setdefault(path, place)
        elif token in ("]", "}"):
            inside, expecting = inside[:-1], "end"
        elif token == "," and inside:
            path, expecting = inside[-1][:-1], "key"
            if isinstance(index := inside[-1][-1], int):
                path = inside[-1] = (*path, index + 1)
                expecting = "value"
        elif expecting == "key":
            if token == "=":
                expecting = "value"
            else:
                path = (*path, token.strip("\"'"))
                found.setdefault(path, place)
        elif expecting == "value":
            found.setdefault(path, place)
            expecting = {"[": "value", "{": "key"}.get(token, "end")
            if token in ("[", "{"):
                inside.append((*path, 0 if token == "[" else ""))
                path = inside[-1] if token == "[" else path
        if max(len(path), len(inside)) > limits.NESTING:
            problems.stop(f"is nested too deeply; the limit is {limits.NESTING} levels", *place)
    return found
