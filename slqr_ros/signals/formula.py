"""The formulas of `signals`: parsed into a tree of NumPy calls, never passed to `eval`.

NaN stands for an absent value. Whatever is computed from one is absent too. A comparison with text,
such as mode == "manual", is a name of its own, to which the source of the values gives 1 or 0.
"""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from slqr_ros.core.angles import TURNS, names_angle
from slqr_ros.core.errors import InputError, counted, did_you_mean

MAX_LENGTH = 1000
MAX_DEPTH = 50

Differentiator = Callable[[str, Any], Any]
"""Takes a key that stands for one `derivative(...)` in one formula, and the value inside it."""

_Node = Callable[[Mapping[str, Any], Differentiator], Any]

_QUOTED = re.compile(r'`([^`]*)`|"([^"]*)"|\'([^\']*)\'|[“„]([^“”]*)[“”]')
_TEXT_TEST = re.compile(r'(.+?)=="(.*)"', re.DOTALL)
_TEXT_ONLY = 'only numbers can be calculated with: text stands as in mode == "manual"'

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
_WRAPPING = ('wrap', 'yaw', 'atan2')
_OF_ANGLES = ('wrap', 'radians', 'degrees', 'sin', 'cos', 'tan')
_OF_DIRECTIONS = ('yaw', 'atan2', 'asin', 'acos')


def split_text(name: str) -> tuple[str, str | None]:
    """Return ('mode', 'manual') for the name of mode == "manual", and else the name and None."""
    match = _TEXT_TEST.fullmatch(name)
    return (match[1], match[2]) if match else (name, None)


def gist(text: str) -> str:
    """Return a text without what differs by chance: case, spaces, width and a final full stop."""
    return ' '.join(unicodedata.normalize('NFKC', text).casefold().split()).rstrip('.')


def same_text(one: str, other: str) -> bool:
    """Return whether two texts have one gist."""
    return gist(one) == gist(other)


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
        self.has_choice = False
        self.wraps = False
        """Whether it calls a function whose result wraps."""
        self.angles: set[str] = set()
        """The names that it takes for angles, or that are called so."""
        self.directions: set[tuple[str, ...]] = set()
        """Names from which it takes an angle together, such as the parts of a quaternion."""
        self._used: list[str] = []
        self._quoted: dict[str, str] = {}
        self._texts: dict[str, str] = {}
        self._tree = self._parse()
        self._root = self._compile(self._tree, 0)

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

    @property
    def has_angle(self) -> bool:
        """Whether a value within it may wrap."""
        return self.wraps or bool(self.angles)

    def turn(self, turns: Mapping[str, float]) -> float:
        """Return 2π or 360 if its value is an angle that may wrap so, given the names that do."""

        def constant(node: ast.expr) -> float:
            parts = list(ast.walk(node))
            called = {it.func for it in parts if isinstance(it, ast.Call)}
            if any(isinstance(it, ast.Name) and it.id != 'pi' for it in set(parts) - called):
                return 0.0
            with np.errstate(all='ignore'):
                return float(abs(self._compile(node, 0)({}, lambda key, value: 0.0)))

        def of(node: ast.expr) -> float:
            match node:
                case ast.Name(id=name):
                    return turns.get(self._quoted.get(name, name), 0.0)
                case ast.Call(func=ast.Name(id=function), args=[first, *_]):
                    factor = {'radians': math.pi / 180, 'degrees': 180 / math.pi}.get(function, 0)
                    return math.tau if function in _WRAPPING else factor * of(first)
                case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                    return of(node.operand)
                case ast.BinOp(op=ast.Add() | ast.Sub()):
                    return min(filter(None, (of(node.left), of(node.right))), default=0.0)
                case ast.BinOp(op=ast.Mult()):
                    turn = of(node.left) * constant(node.right)
                    turn += constant(node.left) * of(node.right)
                    # Twice a quaternion's half angle, which leaps by π as the sign changes.
                    return math.tau if turn == 2 * math.tau and self.directions else turn
                case ast.BinOp(op=ast.Div()):
                    return of(node.left) / (constant(node.right) or math.inf)
                case ast.BinOp(op=ast.Mod()) if self.has_angle:
                    return constant(node.right)
            return 0.0

        return next((turn for turn in TURNS if math.isclose(of(self._tree), turn)), 0.0)

    def _no_derivative(self, key: str, value: Any) -> Any:
        raise self._refusal('derivative() cannot be used here')

    def _refusal(self, cause: str) -> InputError:
        return InputError(f'in the formula {self.text!r:.80}, {cause}')

    def _parse(self) -> ast.expr:
        stem = 'quoted_'
        while stem in self.text:
            stem += '_'

        def stand_in(match: re.Match[str]) -> str:
            if match[1] is None:
                self._texts[name := f'{stem}text{len(self._texts)}'] = match[match.lastindex or 0]
                return f' {name} '
            if not match[1].strip():
                raise self._refusal('a pair of backticks holds no name')
            self._quoted[name := f'{stem}{len(self._quoted)}'] = match[1].strip()
            return f' {name} '

        source = ' '.join(_QUOTED.sub(stand_in, self.text).replace('−', '-').split())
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
                return self._lookup(self._name(identifier))
            case ast.Compare(ops=[op], comparators=[right]) if self._has_text(node.left, right):
                return self._compare_text(node.left, op, right)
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
                self.has_choice = True
                return _choose(*parts(node.body, node.test, node.orelse))
            case ast.Call(func=ast.Name(id=function), keywords=[]):
                key, before = f'{self.text}@{node.col_offset}', len(self._used)
                function, arguments = self._quoted.get(function, function), parts(*node.args)
                inside = tuple(dict.fromkeys(self._used[before:]))
                if function in _OF_ANGLES:
                    self.angles.update(inside)
                elif function in _OF_DIRECTIONS:
                    self.directions.add(inside)
                return self._call(function, arguments, key)
            case ast.Attribute() | ast.Subscript():
                raise self._refusal('put backticks around a name with dots or brackets')
            case ast.Tuple():
                raise self._refusal('a comma is out of place (write decimals with a point)')
        raise self._refusal('only numbers, names, arithmetic, comparisons and functions may stand')

    def _name(self, identifier: str) -> str:
        if identifier in self._texts:
            raise self._refusal(_TEXT_ONLY)
        return self._quoted.get(identifier, identifier)

    def _lookup(self, name: str) -> _Node:
        self._used.append(name)
        self.names = tuple(dict.fromkeys(self._used))
        self.angles.update(filter(names_angle, [name]))
        return lambda values, derivative: np.asarray(values[name], dtype=float)

    def _has_text(self, *nodes: ast.expr) -> bool:
        items = (item for node in nodes for item in getattr(node, 'elts', [node]))
        return any(getattr(item, 'id', '') in self._texts for item in items)

    def _compare_text(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> _Node:
        listed = isinstance(op, ast.In | ast.NotIn)
        if not listed and self._has_text(left):
            left, right = right, left
        keys = [getattr(i, 'id', '') for i in (getattr(right, 'elts', []) if listed else [right])]
        fits = listed or isinstance(op, ast.Eq | ast.NotEq)
        if not (fits and isinstance(left, ast.Name) and keys and set(keys) <= self._texts.keys()):
            raise self._refusal(_TEXT_ONLY)
        tests = [self._lookup(f'{self._name(left.id)}=="{self._texts[key]}"') for key in keys]
        found = _apply(lambda *terms: reduce(np.maximum, terms), tests)
        return found if isinstance(op, ast.Eq | ast.In) else _apply(np.logical_not, [found])

    def _call(self, name: str, arguments: list[_Node], key: str) -> _Node:
        if name not in _FUNCTIONS:
            hint = did_you_mean(name, _FUNCTIONS) or ' (put backticks around a name with brackets)'
            raise self._refusal(f'{name} is no function{hint}')
        function, count = _FUNCTIONS[name]
        if len(arguments) != count if count else len(arguments) < 2:
            needed = counted(count, 'argument') if count else 'two or more arguments'
            raise self._refusal(f'{name}() takes {needed}')
        inner = _apply(function, arguments)
        self.wraps |= name in _WRAPPING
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
