"""Which cells of a notebook the later ones build on."""

import ast
import copy
import symtable

from IPython.core.inputtransformer2 import TransformerManager


def unused(cells: list[str], optional: set[int]) -> set[int]:
    """Return the places, among the optional ones, of the code that no later cell needs."""
    dropped, wanted = set(), set()
    for place in reversed(range(len(cells))):
        statements = _statements(cells[place])
        if place in optional and not any(_changed(statement) & wanted for statement in statements):
            dropped.add(place)
            continue
        for statement in reversed(statements):
            if isinstance(statement, ast.Assign | ast.FunctionDef):
                wanted -= _bound(statement)
            wanted |= _read_names(statement)
    return dropped


def rebound_under_explorers(cells: list[str]) -> set[str]:
    """Return the names that an explorer's function reads and a later cell sets anew.

    After "Run All", a slider would redraw with the later value, and nothing would say so.
    """
    functions, watched, found = {}, set(), set()
    for statement in (statement for cell in cells for statement in _statements(cell)):
        found |= _bound(statement) & watched
        if isinstance(statement, ast.FunctionDef):
            functions[statement.name] = _read_names(statement)
        for node in ast.walk(statement):
            if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("explore"):
                plot = node.args[0]
                reached = functions.get(ast.unparse(plot)) or _read_names(ast.Expr(plot))
                while new := reached - watched:
                    watched |= new
                    reached = set().union(*(functions.get(name, set()) for name in new))
    return found


def _statements(cell: str) -> list[ast.stmt]:
    return ast.parse(TransformerManager().transform_cell(cell)).body


def _scope(statement: ast.stmt) -> symtable.SymbolTable:
    plain = _AsGenerators().visit(copy.deepcopy(statement))
    return symtable.symtable(ast.unparse(plain), "<cell>", "exec")


class _AsGenerators(ast.NodeTransformer):
    """From Python 3.12, a comprehension has no symbol table of its own. A generator still has."""

    def generic_visit(self, node: ast.AST) -> ast.AST:
        node = super().generic_visit(node)
        if isinstance(node, ast.ListComp | ast.SetComp):
            return ast.GeneratorExp(node.elt, node.generators)
        if isinstance(node, ast.DictComp):
            return ast.GeneratorExp(ast.Tuple([node.key, node.value]), node.generators)
        return node


def _bound(statement: ast.stmt) -> set[str]:
    symbols = _scope(statement).get_symbols()
    return {symbol.get_name() for symbol in symbols if symbol.is_assigned() or symbol.is_imported()}


def _changed(statement: ast.stmt) -> set[str]:
    """The names that it binds, or changes in place as ``x[0] = 1`` and ``x.append(1)`` do."""
    names = _bound(statement)
    for node in ast.walk(statement):
        is_stored = isinstance(node, ast.Subscript | ast.Attribute) and type(node.ctx) is ast.Store
        if is_stored or isinstance(node, ast.Expr):
            while hasattr(node, "value") or hasattr(node, "func"):
                node = node.func if isinstance(node, ast.Call) else node.value
            if isinstance(node, ast.Name):
                names.add(node.id)
    return names


def _read_names(statement: ast.stmt) -> set[str]:
    names, scopes = set(), [_scope(statement)]
    while scopes:
        scope = scopes.pop()
        scopes += scope.get_children()
        names |= {s.get_name() for s in scope.get_symbols() if s.is_referenced() and s.is_global()}
    # `x += 1` reads x, though the symbol table does not say so.
    return names | _bound(statement) if isinstance(statement, ast.AugAssign) else names
