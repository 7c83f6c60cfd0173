"""Prepares a module for mpy-cross. Every name that a module keeps takes about 25 bytes of the board's heap.

The lines that only a type checker reads are left out, and private numbers are marked with `const`, which has
mpy-cross put them into the code. The module does the same as before, and each line keeps its number.
"""

import ast
import re

_FOR_THE_HOST = re.compile(r"TYPE_CHECKING = False|if TYPE_CHECKING:\n.*|from micropython import const", re.S)
_PRIVATE_CONSTANT = re.compile(r"_[A-Z][A-Z0-9_]*")


def trimmed(source: bytes) -> bytes:
    lines, tree = source.splitlines(), ast.parse(source)
    changing = {name for node in ast.walk(tree) if isinstance(node, ast.Global) for name in node.names}
    stores = [n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    fixed = {name for name in stores if stores.count(name) == 1} - changing
    for node in tree.body:
        numbers = _numbers(node)
        if numbers and numbers.keys() <= fixed:
            text = "; ".join(f"{name} = const({value})" for name, value in numbers.items())
        elif _FOR_THE_HOST.fullmatch(ast.unparse(node)) and not getattr(node, "orelse", None):
            text = ""
        else:
            continue
        first, end = node.lineno - 1, node.end_lineno or node.lineno
        lines[first:end] = [text.encode()] + [b""] * (end - first - 1)
    return b"\n".join(lines)


def _numbers(node: ast.stmt) -> dict[str, int | float]:
    """What a line such as `_LOW, _HIGH = 1, 2` assigns. Empty for any other line."""
    if not isinstance(node, ast.Assign) or len(node.targets) > 1:
        return {}
    try:
        value = ast.literal_eval(node.value)
    except ValueError:
        return {}
    target = node.targets[0]
    pairs = zip(target.elts, value, strict=True) if isinstance(target, ast.Tuple) else [(target, value)]
    found = {ast.unparse(name): number for name, number in pairs}
    plain = all(_PRIVATE_CONSTANT.fullmatch(name) and type(n) in (int, float) for name, n in found.items())
    return found if plain else {}
