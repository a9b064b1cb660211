"""An explanation before it is given a format. Formulas are Python syntax trees.

`Attribute(Name(owner), symbol)` is a symbol of another device, whose name may hold any character.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

# The terms of a formula, each after its "+", "-", "=", "<=" or ">=" (or "" at the start). Lines break between them.
Formula = list[tuple[str, ast.expr]]
_SENSES = {ast.Eq: "=", ast.LtE: "<=", ast.GtE: ">="}


@dataclass(frozen=True)
class Item:
    kind: str  # set, variable, flow, constraint, cost, objective or term
    formula: Formula
    sentence: str


@dataclass(frozen=True)
class Section:
    title: str
    items: list[Item] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Document:
    title: str
    sections: list[Section]


def parsed(text: str, meanings: Mapping[str, ast.expr] | None = None) -> Formula:
    """A formula of the program's records. `meanings` replace its symbols, to say whose they are."""

    class Qualify(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return (meanings or {}).get(node.id, node)

    tree = Qualify().visit(ast.parse(text, mode="eval").body)
    if not isinstance(tree, ast.Compare):
        return _terms(tree)
    formula = _terms(tree.left)
    for sense, side in zip(tree.ops, tree.comparators, strict=True):
        formula = related(formula, _SENSES[type(sense)], _terms(side))
    return formula


def _terms(tree: ast.expr) -> Formula:
    if isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub):
        return [*_terms(tree.left), ("+" if isinstance(tree.op, ast.Add) else "-", tree.right)]
    return [("", tree)]


def related(left: Formula, sense: str, right: Formula) -> Formula:
    return [*left, (sense, right[0][1]), *right[1:]]


def summed(terms: Iterable[tuple[str, ast.expr]]) -> Formula:
    """Terms that each have a "+" or a "-"; 0 if there are none."""
    (sign, first), *rest = list(terms) or [("+", ast.Constant(0))]
    return [("", ast.UnaryOp(ast.USub(), first) if sign == "-" else first), *rest]


def times(weight: float, factor: ast.expr | None) -> tuple[str, ast.expr]:
    size = ast.Constant(abs(float(weight)))
    product = size if factor is None else factor if abs(weight) == 1 else ast.BinOp(size, ast.Mult(), factor)
    return "-" if weight < 0 else "+", product


def number(value: float) -> Formula:
    return summed([times(value, None)])


def symbol(name: str, owner: str | None = None, *index: str | int | ast.expr) -> ast.expr:
    """An index is a step's number, an expression such as `t-1`, or a tree."""
    node = ast.Name(name) if owner is None else ast.Attribute(ast.Name(owner), name)
    parts = [each if isinstance(each, ast.expr) else ast.parse(str(each), mode="eval").body for each in index]
    return ast.Subscript(node, ast.Tuple(parts)) if parts else node


def words(text: str) -> ast.expr:
    """A name or a remark inside a formula."""
    return ast.Constant(text)


def sum_of(term: ast.expr, index: str, *limits: int) -> ast.expr:
    return ast.Call(ast.Name("sum"), [term, ast.Name(index), *map(ast.Constant, limits)], [])


def figure(value: float) -> str:
    return f"{value + 0.0:.0f}" if 1e6 <= abs(value) < 1e12 and value % 1 == 0 else f"{value + 0.0:.6g}"
