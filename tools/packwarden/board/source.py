"""One module of the firmware, as the linker sees it: what it defines and imports, and its text with changes."""

import ast
import re
import symtable
from collections.abc import Iterator
from keyword import iskeyword

_DYNAMIC = {"globals", "eval", "exec", "__name__", "__file__"}  # these could tell that a module was joined
_FOR_THE_HOST = ("TYPE_CHECKING = False", "from micropython import const")
_PRIVATE = re.compile("_[a-z][a-z0-9_]*")

Place = tuple[str, str]  # a module and a name in it. With no name, the module itself
Edit = tuple[int, int, str]  # from one byte of the text to another, and what stands there instead


class Source:
    def __init__(self, text: bytes) -> None:
        self.text = text
        self._line_starts = [0, 0]
        for line in text.splitlines(keepends=True):
            self._line_starts.append(self._line_starts[-1] + len(line))
        self.body = [node for node in ast.parse(text).body if not _is_only_for_the_host(node)]
        self.nodes = [node for statement in self.body for node in ast.walk(statement)]
        classes = [node for node in self.body if isinstance(node, ast.ClassDef)]
        self.errors = {
            node.name
            for node in classes
            if re.search("Error|Exception", str([*map(ast.unparse, node.bases)]))
        }
        self.imports = dict(row for node in self.body for row in _imported(node))

        table = symtable.symtable(
            b"\n".join(self.statement(node, []) for node in self.body).decode(), "module", "exec"
        )
        outer, inner = table.get_symbols(), list(_inner_symbols(table))
        self.names = [s.get_name() for s in outer if s.is_local() and s.get_name() not in self.imports]
        # A method hides no global name, unless its class's own lines use it.
        self.locals = {
            s.get_name() for s in inner if not s.is_global() and (s.is_referenced() or not s.is_namespace())
        }
        # Whether a name always means the same thing, and stands where the parser says. In an f-string it may not.
        self.can_rename = not (
            any(s.is_imported() and (s.is_assigned() or s.get_name() not in self.imports) for s in outer)
            or any(isinstance(node, ast.JoinedStr) or getattr(node, "name", "") == "*" for node in self.nodes)
            or any(s.get_name() in _DYNAMIC for s in (*outer, *inner))
        )
        plain = ast.Import | ast.ImportFrom | ast.Assign | ast.AnnAssign | ast.FunctionDef | ast.ClassDef
        self.can_join = (
            self.can_rename
            and all(isinstance(node, plain) for node in self.body)
            and not self.locals & {*self.names, *self.imports}
            and not any(s.is_declared_global() for s in inner)
        )

    def numbers(self) -> Iterator[tuple[ast.stmt, dict[str, float]]]:
        """The lines that give a name to a number once and for all, with those names and numbers."""
        stores = [
            node.id for node in self.nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        ]
        known: dict[str, object] = {"__builtins__": {"const": lambda number: number, "range": range}}
        for node in self.body:
            made: dict[str, float] = {}
            if isinstance(node, ast.Assign):
                try:
                    exec(ast.unparse(node), known, made)
                except NameError:  # it needs more than numbers
                    continue
            if made and all(
                type(value) in (int, float) and stores.count(name) == 1 for name, value in made.items()
            ):
                known |= made
                yield node, made

    def private_members(self) -> Iterator[Edit]:
        """Where a method or an attribute whose name starts with one underscore stands, and that name."""
        for node in self.nodes:
            if isinstance(node, ast.Attribute) and _PRIVATE.fullmatch(node.attr):
                yield self.span(node)[1] - len(node.attr), self.span(node)[1], node.attr
            elif isinstance(node, ast.ClassDef):
                methods = [each for each in node.body if isinstance(each, ast.FunctionDef)]
                yield from (
                    (*self.name_span(each), each.name) for each in methods if _PRIVATE.fullmatch(each.name)
                )

    def name_span(self, node: ast.FunctionDef | ast.ClassDef) -> tuple[int, int]:
        start = self.text.index(f" {node.name}".encode(), self.span(node)[0]) + 1
        return start, start + len(node.name.encode())

    def written_to(self) -> Iterator[Place]:
        """What it imports and then sets an attribute of."""
        for node in self.nodes:
            match node:
                case ast.Attribute(ast.Name(owner), _, ast.Store() | ast.Del()) if owner in self.imports:
                    yield self.imports[owner]

    def words(self) -> Iterator[str]:
        """The texts in it that could be names."""
        types = {getattr(node, field, None) for node in self.nodes for field in ("annotation", "returns")}
        for node in self.nodes:
            text = node.value if isinstance(node, ast.Constant) and node not in types else None
            if isinstance(text, str) and text.isascii() and text.isidentifier() and not iskeyword(text):
                yield text

    def span(self, node: ast.stmt | ast.expr) -> tuple[int, int]:
        assert node.end_lineno
        assert node.end_col_offset is not None
        starts = self._line_starts
        return starts[node.lineno] + node.col_offset, starts[node.end_lineno] + node.end_col_offset

    def statement(self, node: ast.stmt, edits: list[Edit]) -> bytes:
        """Its text, with the changes that lie in it. Written anew from its tree, it might compile to other code."""
        start, end = self.span(node)
        for decorator in getattr(node, "decorator_list", [])[:1]:
            start = self._line_starts[decorator.lineno]
        text = b""
        for first, last, new in sorted(edit for edit in edits if start <= edit[0] < end):
            text += self.text[start:first] + new.encode()
            start = last
        return text + self.text[start:end]


def _is_only_for_the_host(node: ast.stmt) -> bool:
    if isinstance(node, ast.If):
        return ast.unparse(node.test) == "TYPE_CHECKING" and not node.orelse
    is_text = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return is_text or (isinstance(node, ast.Assign | ast.ImportFrom) and ast.unparse(node) in _FOR_THE_HOST)


def _inner_symbols(table: symtable.SymbolTable) -> Iterator[symtable.Symbol]:
    for child in table.get_children():
        yield from child.get_symbols()
        yield from _inner_symbols(child)


def _imported(node: ast.stmt) -> Iterator[tuple[str, Place]]:
    if isinstance(node, ast.ImportFrom) and node.module and not node.level:
        yield from ((alias.asname or alias.name, (node.module, alias.name)) for alias in node.names)
    elif isinstance(node, ast.Import):
        plain = [alias for alias in node.names if alias.asname or "." not in alias.name]
        yield from ((alias.asname or alias.name, (alias.name, "")) for alias in plain)
