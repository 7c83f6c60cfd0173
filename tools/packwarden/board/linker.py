"""Joins a board's modules into a few bundles, as a C linker joins object files.

On the board, each module takes 22 ms to load, and heap for its name, imports and constants. The largest pack has a
hundred. So their texts are put one after the other, and a named number is written where it is used. A name that only
the joined code uses is made short, except that of an exception, which a message may show. Nothing behaves differently.
In place of each joined module stays a small one that hands out its names, for whoever imports it at the REPL.
"""

import ast
import builtins
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, product
from string import ascii_letters

from packwarden.board.source import Edit, Place, Source

_BUSY_BUILTINS = ("abs", "any", "bool", "getattr", "int", "len", "max", "min", "next", "round")


class Linker:
    def __init__(
        self, modules: Mapping[str, Source], bundles: Mapping[str, str], apart: Sequence[str]
    ) -> None:
        """Each bundle gets all that its root module imports, unless an earlier one has it or it must stay `apart`."""
        self.modules = modules
        self.home: dict[str, str] = {}  # the bundle of each joined module, in the order in which they load
        seen: set[str] = set()
        changed = [self._origin(place) for module in modules.values() for place in module.written_to()]
        apart = [*apart, *(module for module, name in changed if not name)]
        for bundle, root in bundles.items():
            order = self._load_order(root, seen)
            self.home |= {name: bundle for name in order if modules[name].can_join and name not in apart}

        self.numbers: dict[Place, float] = {}
        self.written_in: set[ast.stmt] = set()  # the lines that defined them
        for name in self.home:
            for line, numbers in modules[name].numbers():
                self.numbers |= {(name, constant): value for constant, value in numbers.items()}
                self.written_in.add(line)

        # The compiler knows its decorators by this name.
        self.names: dict[Place, str] = {("micropython", ""): "micropython"}
        alone = [module for name, module in modules.items() if name not in self.home]
        self.taken = {"micropython", *dir(builtins)}.union(*(module.locals for module in modules.values()))
        self.taken = self.taken.union(*(module.names for module in alone))
        for module in alone:
            for local in module.imports.keys() - self._places("", module):
                if local not in self.taken:
                    self.names.setdefault(self._origin(module.imports[local]), local)
        self.taken |= {
            local for module in alone for local in module.imports.keys() - self._places("", module)
        }
        self.members = self._short_members(alone)

    def _short_members(self, alone: list[Source]) -> dict[str, str]:
        """New names for the private methods and attributes that no text names, and no module outside a bundle."""
        kept = {name for module in alone for _, _, name in module.private_members()}
        kept = kept.union(*({*module.words(), *module.locals} for module in self.modules.values()))
        names = dict.fromkeys(
            name for each in self.home for _, _, name in self.modules[each].private_members()
        )
        unused = (name for name in _short_names() if name not in kept)
        return {name: next(unused) for name in names if name not in kept}

    def texts(self) -> dict[str, bytes]:
        """Of the bundles, and of every module."""
        found = {bundle: self._unit(bundle) for bundle in dict.fromkeys(self.home.values())}
        found |= {
            name: self._stand_in(name) if name in self.home else self._unit(name) for name in self.modules
        }
        return {name: b"\n".join(lines) for name, lines in found.items()}

    def _load_order(self, name: str, seen: set[str]) -> Iterator[str]:
        if name in self.modules and name not in seen:
            seen.add(name)
            for module, imported in self.modules[name].imports.values():
                yield from self._load_order(module, seen)
                yield from self._load_order(f"{module}.{imported}", seen)
            yield name

    def _origin(self, place: Place) -> Place:
        """Where something that is imported was defined."""
        module, name = place
        if f"{module}.{name}" in self.modules:
            return f"{module}.{name}", ""
        if module in self.home and name in self.modules[module].imports:
            return self._origin(self.modules[module].imports[name])
        return place

    def _places(self, name: str, module: Source) -> dict[str, Place]:
        """The global names to replace in a module. One that is not joined keeps all but those from a bundle."""
        found = {local: self._origin(place) for local, place in module.imports.items()}
        if name in self.home:
            return found | {local: (name, local) for local in module.names}
        return {
            local: place
            for local, place in found.items()
            if place[0] in self.home and module.can_rename and local not in module.locals
        }

    def _name(self, place: Place) -> str:
        if place not in self.names:
            module, wish = place[0], place[1] or place[0].rpartition(".")[2]
            is_short = module in self.home and place[1] and place[1] not in self.modules[module].errors
            names = _short_names() if is_short else (f"{wish}{number or ''}" for number in count())
            self.names[place] = next(name for name in names if name not in self.taken)
            self.taken.add(self.names[place])
        return self.names[place]

    def _unit(self, unit: str) -> Iterator[bytes]:
        """A bundle, or a module that stays by itself."""
        imported: set[Place] = set()
        joined = [name for name, bundle in self.home.items() if bundle == unit]
        # A built-in name is first looked for among the globals, and a bundle has many.
        yield from (f"{name} = {name}".encode() for name in _BUSY_BUILTINS if joined)
        # As a text, a word takes 48 bytes of heap in each module. Once it is known as a name, all of them share 15.
        if words := sorted({word for name in joined or [unit] for word in self.modules[name].words()}):
            yield ".".join(["lambda _: _", *words]).encode()
        for name in joined or [unit]:
            module = self.modules[name]
            places = self._places(name, module)
            members = [edit for edit in module.private_members() if edit[2] in self.members]
            for line in module.body:
                if isinstance(line, ast.Import | ast.ImportFrom):
                    yield from _rest_of(line, places)
                elif line not in self.written_in:
                    found = list(self._uses(module, line, places))
                    for _, _, place in found:
                        is_here = place in self.numbers or (place[1] and self.home.get(place[0]) == unit)
                        if not is_here and place not in imported:
                            imported.add(place)
                            yield self._import(place, self._name(place))
                    edits: list[Edit] = [(start, end, self._text(place)) for start, end, place in found]
                    # A member may lie inside something that is replaced whole, as in `module._name`.
                    edits += [
                        (start, end, self.members[member])
                        for start, end, member in members
                        if not any(first <= start < last for first, last, _ in found)
                    ]
                    yield module.statement(line, edits)

    def _uses(
        self, module: Source, node: ast.AST, places: dict[str, Place]
    ) -> Iterator[tuple[int, int, Place]]:
        """Where one of these names stands in the text, and what it means."""
        if isinstance(node, ast.Attribute):
            owner, name = places.get(getattr(node.value, "id", ""), ("", ""))
            if owner in self.home and not name:
                yield *module.span(node), self._origin((owner, node.attr))
                return
        elif isinstance(node, ast.Name) and node.id in places:
            yield *module.span(node), places[node.id]
        elif isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.col_offset and node.name in places:
            yield *module.name_span(node), places[node.name]
        for child in ast.iter_child_nodes(node):
            yield from self._uses(module, child, places)

    def _text(self, place: Place) -> str:
        return f"({self.numbers[place]!r})" if place in self.numbers else self._name(place)

    def _import(self, place: Place, local: str) -> bytes:
        module, name = place
        if place in self.numbers:
            return f"{local} = {self._text(place)}".encode()
        if name and module in self.home:
            module, name = self.home[module], self._name(place)
        return (f"from {module} import {name} as {local}" if name else f"import {module} as {local}").encode()

    def _stand_in(self, name: str) -> Iterator[bytes]:
        for local, place in self._places(name, self.modules[name]).items():
            if place[1] and place[0] in self.home and not local.startswith("_"):
                yield self._import(place, local)


def _short_names() -> Iterator[str]:
    for length in count(1):
        yield from ("_" + "".join(letters) for letters in product(ascii_letters, repeat=length))


def _rest_of(line: ast.Import | ast.ImportFrom, places: dict[str, Place]) -> Iterator[bytes]:
    """An import, without the names that are replaced."""
    for alias in line.names:
        if (alias.asname or alias.name) not in places:
            start = f"from {'.' * line.level}{line.module or ''} " if isinstance(line, ast.ImportFrom) else ""
            yield f"{start}import {ast.unparse(alias)}".encode()
