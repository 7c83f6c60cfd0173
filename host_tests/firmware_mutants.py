"""Small, deliberate bugs in the firmware: each fault rule taken out, and a seeded sample of changed lines."""

import ast
import copy
import hashlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from packwarden import shipped

BMS = shipped.FIRMWARE / "bms"
_CONTROL = ["control.py", "safety/machine.py", "safety/window.py", "safety/contactors.py"]
_NO_LOGIC = ("__init__.py", "faults.py", "vocabulary.py")  # the rules are taken out whole
# The path from a sensor to a coil. The sample takes as many mutants from each stage.
STAGES = {
    "cells": ["cells.py"],
    "sampling": ["sampling/fastpath.py", "sampling/meter.py", "sampling/polled.py", "parts/sampling.py"],
    "control": _CONTROL,
    "requests": ["requests.py"],
    "diagnosis": [
        name
        for path in sorted(BMS.glob("safety/*.py"))
        if (name := f"safety/{path.name}") not in _CONTROL and path.name not in _NO_LOGIC
    ],
    "gate": ["gate/base.py", "gate/software.py"],
    "lifelines": ["parts/lifelines.py"],
}
_OPPOSITES = {
    ast.Lt: ast.GtE, ast.GtE: ast.Lt, ast.Gt: ast.LtE, ast.LtE: ast.Gt, ast.Eq: ast.NotEq, ast.NotEq: ast.Eq,
    ast.In: ast.NotIn, ast.NotIn: ast.In, ast.Is: ast.IsNot, ast.IsNot: ast.Is, ast.And: ast.Or, ast.Or: ast.And,
    ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.FloorDiv, ast.Div: ast.Mult, ast.FloorDiv: ast.Mult,
    ast.LShift: ast.RShift, ast.RShift: ast.LShift, ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd,
}  # fmt: skip


class Mutant(NamedTuple):
    file: str
    name: str  # it holds no line number, so it outlasts edits elsewhere in the file
    place: int  # of the changed node, in the order of `ast.walk`
    new: ast.AST
    mark: str  # only a trial that leaves it can show the change: the statement's place, or the rule's fault

    def source(self) -> str:
        tree = _tree(self.file)
        old, new = list(ast.walk(tree))[self.place], self.new

        class Swap(ast.NodeTransformer):
            def visit(self, node: ast.AST) -> ast.AST:
                return new if node is old else self.generic_visit(node)

        return ast.unparse(Swap().visit(tree))


def marking(file: str, mutants: Iterable[Mutant]) -> str:
    """The sound file, which adds a mutant's mark to the set `MARKS` whenever it comes to that statement."""
    wanted = {mutant.mark for mutant in mutants}

    class Mark(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST | list[ast.AST]:
            self.generic_visit(node)
            if isinstance(node, ast.stmt) and (mark := f"{file}:{node.lineno}") in wanted:
                return [ast.parse(f"MARKS.add({mark!r})").body[0], node]
            return node

    return ast.unparse(Mark().visit(_tree(file)))


def _tree(file: str) -> ast.Module:
    return ast.parse((BMS / file).read_text())


def _is_rule(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Fault"


def rules() -> Iterator[Mutant]:
    """One mutant for each row that leads to emergency. Warnings protect nothing, so they stay."""
    for file in ["safety/faults.py", *(f"tables/{path.name}" for path in sorted(BMS.glob("tables/*.py")))]:
        tree = _tree(file)
        warnings = [node for node in tree.body if ast.unparse(node).startswith("WARNINGS")]
        for place, node in enumerate(ast.walk(tree)):
            if isinstance(node, ast.Tuple) and not any(node is warning.value for warning in warnings):
                for rule in filter(_is_rule, node.elts):
                    rest = ast.Tuple([other for other in node.elts if other is not rule], ast.Load())
                    words = [arg.value for arg in rule.args]
                    words += [
                        f"{key.arg}={ast.unparse(key.value).strip(chr(39))}"
                        for key in rule.keywords
                        if key.arg in ("above", "below", "for_ms", "given")
                    ]
                    yield Mutant(file, f"{file}: without {' '.join(words)}", place, rest, words[0])
            elif isinstance(node, ast.comprehension) and "timed" in ast.unparse(node.iter):
                for way, kept in (("discharge", "limits[name] < 0"), ("charge", "limits[name] > 0")):
                    new = ast.comprehension(node.target, node.iter, [ast.parse(kept, mode="eval").body], 0)
                    yield Mutant(
                        file, f"{file}: without the timed limits of {way}", place, new, "overcurrent"
                    )


def sample(count: int, seed: int) -> list[Mutant]:
    """Ranked by a hash of each name, so that an edit to the firmware changes little of the sample."""

    def rank(mutant: Mutant) -> bytes:
        return hashlib.sha256(f"{seed} {mutant.name}".encode()).digest()

    ranked = [sorted((m for file in files for m in _mutants_of(file)), key=rank) for files in STAGES.values()]
    return [ranked[number % len(ranked)][number // len(ranked)] for number in range(count)]


def _mutants_of(file: str) -> Iterator[Mutant]:
    tree, seen = _tree(file), set()
    places = {node: place for place, node in enumerate(ast.walk(tree))}
    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        for statement in (n for top in function.body for n in ast.walk(top) if isinstance(n, ast.stmt)):
            for node in _own_nodes(statement):
                for new in _changes(node):
                    old_text, new_text = ast.unparse(node), ast.unparse(new)
                    line = ast.unparse(statement).partition("\n")[0]
                    change = f"-> {new_text}" if node is statement else f"{old_text} -> {new_text}"
                    name = f"{file} {function.name}: {line} | {change}"
                    while name in seen:
                        name += " (again)"
                    seen.add(name)
                    yield Mutant(file, name, places[node], new, f"{file}:{statement.lineno}")


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """A statement and its expressions, but not the statements inside it, nor its annotations and messages."""
    yield node
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if (
                isinstance(child, ast.AST)
                and not isinstance(child, ast.stmt)
                and field not in ("annotation", "exc")
            ):
                yield from _own_nodes(child)


def _changes(node: ast.AST) -> Iterator[ast.AST]:
    def changed(**fields: Any) -> ast.AST:
        new = copy.copy(node)
        vars(new).update(fields)
        return new

    match node:
        case ast.Assign() | ast.AugAssign() | ast.Expr(value=ast.Call()) | ast.Continue() | ast.Break():
            yield ast.Pass()
        case ast.Compare(ops=[first, *others]):
            yield changed(ops=[_OPPOSITES[type(first)](), *others])
        case ast.UnaryOp(op=ast.Not() | ast.USub() | ast.Invert()):
            yield node.operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)):
            yield ast.Constant(2 * value or 1)
        case ast.Name(id="min" | "max"):
            yield ast.Name({"min": "max", "max": "min"}[node.id], ast.Load())
    if isinstance(node, ast.BinOp | ast.BoolOp | ast.AugAssign) and type(node.op) in _OPPOSITES:
        yield changed(op=_OPPOSITES[type(node.op)]())
