"""The formulas of `signals`: parsed into a tree of NumPy calls, never passed to `eval`.

NaN stands for an absent value. Whatever is computed from one is absent too.
"""

import ast
import math
import re
import warnings
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from slqr_ros.core.errors import InputError, counted, did_you_mean

MAX_LENGTH = 1000
MAX_DEPTH = 50

Differentiator = Callable[[str, Any], Any]
"""Takes a key that stands for one `derivative(...)` in one formula, and the value inside it."""

_Node = Callable[[Mapping[str, Any], Differentiator], Any]

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Not: np.logical_not,
    ast.And: lambda *terms: reduce(np.logical_and, terms),
    ast.Or: lambda *terms: reduce(np.logical_or, terms),
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}

# Each with its number of arguments. None is two or more.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    'abs': (np.abs, 1),
    'sign': (np.sign, 1),
    'sqrt': (np.sqrt, 1),
    'exp': (np.exp, 1),
    'log': (np.log, 1),
    'sin': (np.sin, 1),
    'cos': (np.cos, 1),
    'tan': (np.tan, 1),
    'asin': (np.arcsin, 1),
    'acos': (np.arccos, 1),
    'atan': (np.arctan, 1),
    'atan2': (np.arctan2, 2),
    'radians': (np.radians, 1),
    'degrees': (np.degrees, 1),
    'min': (lambda *terms: reduce(np.minimum, terms), None),
    'max': (lambda *terms: reduce(np.maximum, terms), None),
    'hypot': (lambda *terms: reduce(np.hypot, terms), None),
    'clip': (np.clip, 3),
    'wrap': (lambda angle: np.arctan2(np.sin(angle), np.cos(angle)), 1),
    'yaw': (lambda x, y, z, w: np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z), 4),
    'derivative': (np.positive, 1),
}


class Formula:
    """Arithmetic on named values. A truth is 1 or 0. Backticks quote any name."""

    def __init__(self, text: str) -> None:
        """Parse `text`, or raise InputError."""
        if len(text) > MAX_LENGTH:
            raise InputError(f'the formula is longer than the limit of {MAX_LENGTH} characters')
        self.text = text.strip()
        self.names: tuple[str, ...] = ()
        """The names used, in order, without their backticks."""
        self.has_derivative = False
        self._quoted: dict[str, str] = {}
        self._root = self._compile(self._parse(), 0)

    @classmethod
    def of_name(cls, name: str) -> 'Formula':
        """Return the formula that is just this name."""
        return cls(f'`{name}`')

    def __reduce__(self) -> tuple[type, tuple[str]]:
        """Pickle as the text."""
        return Formula, (self.text,)

    def evaluate(self, values: Mapping[str, Any], derivative: Differentiator | None = None) -> Any:
        """Return a float, or an array if a value is one. It is NaN wherever a value is absent."""
        with np.errstate(all='ignore'):
            result = self._root(values, derivative or self._no_derivative)
            result = _present(result, [result, *(values[name] for name in self.names)])
        return result if result.ndim else float(result)

    def _no_derivative(self, key: str, value: Any) -> Any:
        raise self._refusal('derivative() cannot be used here')

    def _refusal(self, cause: str) -> InputError:
        return InputError(f'in the formula {self.text!r:.80}, {cause}')

    def _parse(self) -> ast.expr:
        stem = 'quoted_'
        while stem in self.text:
            stem += '_'

        def stand_in(match: re.Match[str]) -> str:
            if not match[1].strip():
                raise self._refusal('a pair of backticks holds no name')
            self._quoted[name := f'{stem}{len(self._quoted)}'] = match[1].strip()
            return f' {name} '

        source = ' '.join(re.sub('`([^`]*)`', stand_in, self.text).replace('−', '-').split())
        if '`' in source:
            raise self._refusal('a backtick is not closed')
        if '^' in source:
            raise self._refusal('write ** for a power, and put backticks around a name with ^')
        try:
            if '#' in source:
                raise SyntaxError('# has no meaning')
            with warnings.catch_warnings():
                warnings.simplefilter('ignore')
                return ast.parse(source, mode='eval').body
        except (RecursionError, MemoryError):
            raise self._too_deep() from None
        except (SyntaxError, ValueError) as error:
            if 'nested' in str(error):
                raise self._too_deep() from None
            raise self._refusal(
                'the syntax is wrong (put backticks around a name with spaces or symbols)'
            ) from None

    def _too_deep(self) -> InputError:
        return InputError(f'the formula is nested deeper than the limit of {MAX_DEPTH} levels')

    def _compile(self, node: ast.expr, depth: int) -> _Node:
        if depth > MAX_DEPTH:
            raise self._too_deep()

        def parts(*nodes: ast.expr) -> list[_Node]:
            return [self._compile(inner, depth + 1) for inner in nodes]

        match node:
            case ast.Constant(value=int() | float() as number):
                if abs(number) > 1e300:
                    raise self._refusal('a number is too large')
                return lambda values, derivative: float(number)
            case ast.Name(id='pi'):
                return lambda values, derivative: math.pi
            case ast.Name(id=identifier):
                name = self._quoted.get(identifier, identifier)
                self.names = tuple(dict.fromkeys((*self.names, name)))
                return lambda values, derivative: np.asarray(values[name], dtype=float)
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return _apply(_OPERATORS[type(node.op)], parts(node.left, node.right))
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                return _apply(_OPERATORS[type(node.op)], parts(node.operand))
            case ast.BoolOp():
                return _apply(_OPERATORS[type(node.op)], parts(*node.values))
            case ast.Compare() if all(type(op) in _OPERATORS for op in node.ops):
                tests = [_OPERATORS[type(op)] for op in node.ops]
                return _apply(_chain(tests), parts(node.left, *node.comparators))
            case ast.IfExp():
                return _choose(*parts(node.body, node.test, node.orelse))
            case ast.Call(func=ast.Name(id=function), keywords=[]):
                key = f'{self.text}@{node.col_offset}'
                return self._call(self._quoted.get(function, function), parts(*node.args), key)
            case ast.Attribute() | ast.Subscript():
                raise self._refusal('put backticks around a name with dots or brackets')
            case ast.Tuple():
                raise self._refusal('a comma is out of place (write decimals with a point)')
        raise self._refusal('only numbers, names, arithmetic, comparisons and functions may stand')

    def _call(self, name: str, arguments: list[_Node], key: str) -> _Node:
        if name not in _FUNCTIONS:
            hint = did_you_mean(name, _FUNCTIONS) or ' (put backticks around a name with brackets)'
            raise self._refusal(f'{name} is no function{hint}')
        function, count = _FUNCTIONS[name]
        if len(arguments) != count if count else len(arguments) < 2:
            needed = counted(count, 'argument') if count else 'two or more arguments'
            raise self._refusal(f'{name}() takes {needed}')
        inner = _apply(function, arguments)
        if name != 'derivative':
            return inner
        self.has_derivative = True
        return lambda values, derivative: derivative(key, inner(values, derivative)[()])


def _present(result: Any, operands: list[Any]) -> Any:
    return np.where(reduce(np.logical_and, map(np.isfinite, operands), True), result, np.nan)


def _apply(function: Callable[..., Any], arguments: list[_Node]) -> _Node:
    def node(values: Mapping[str, Any], derivative: Differentiator) -> Any:
        operands = [argument(values, derivative) for argument in arguments]
        return _present(function(*operands), operands)

    return node


def _chain(tests: list[Callable[..., Any]]) -> Callable[..., Any]:
    return lambda *terms: reduce(
        np.logical_and, (test(terms[i], terms[i + 1]) for i, test in enumerate(tests))
    )


def _choose(yes: _Node, test: _Node, no: _Node) -> _Node:
    def node(values: Mapping[str, Any], derivative: Differentiator) -> Any:
        truth = test(values, derivative)
        return _present(np.where(truth, yes(values, derivative), no(values, derivative)), [truth])

    return node
