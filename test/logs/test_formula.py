import math
import pickle

import numpy as np
import pytest

from slqr_ros.core.errors import InputError
from slqr_ros.signals.formula import Formula, same_text, split_text


@pytest.mark.parametrize(
    ('text', 'value'),
    [
        ('a - 1.5 * b - 2', -4.5),
        ('-a ** 2 + b % 2 / 4', -3.75),
        ('1 < a < b', 1),
        ('1 < a < b < 3', 0),
        ('a > 5 or not b == 4', 1),
        ('(a > 1) + (b > 1)', 2),
        ('min(a, b, 2.5) + max(a, b) + clip(b, 0, 1)', 6),
        ('hypot(b, 4)', 5),
        ('yaw(0, 0, sin(0.2), cos(0.2))', 0.4),
        ('wrap(2 * pi + 0.5)', 0.5),
        ('b / (a - 2) if a != 2 else 7', 7),
        ('`/odom.x[0]` − quoted_0', 4),
    ],
)
def test_value(text, value):
    values = {'a': 2, 'b': 3.0, '/odom.x[0]': 5.0, 'quoted_0': 1.0}
    assert Formula(text).evaluate(values) == pytest.approx(value)
    arrays = {name: np.full(3, number) for name, number in values.items()}
    np.testing.assert_allclose(pickle.loads(pickle.dumps(Formula(text))).evaluate(arrays), value)


@pytest.mark.parametrize('absent', [math.nan, math.inf])
@pytest.mark.parametrize(
    'text', ['min(a, 1)', 'a > 1', 'not a', '1 or a', 'a ** 0', '1 / a', '1 if 1 else a', '0 * a']
)
def test_an_absent_value_stays_absent(text, absent):
    assert math.isnan(Formula(text).evaluate({'a': absent}))


@pytest.mark.parametrize('text', ['1 / 0', 'min(1 / 0, 1)', 'sqrt(-1) > 0', '9 ** 9 ** 9 ** 9'])
@pytest.mark.filterwarnings('error')
def test_an_undefined_result_is_absent(text):
    assert math.isnan(Formula(text).evaluate({}))


@pytest.mark.parametrize(
    ('text', 'cause'),
    [
        ('__import__("os")', 'only numbers'),
        ('lambda: 1', 'only numbers'),
        ('a.b', 'backticks'),
        ('sine(a)', 'did you mean sin'),
        ('atan2(a)', '2 arguments'),
        ('1,5 * a', 'comma'),
        ('a ^ 2', r'\*\*'),
        ('speed#2', 'syntax'),
        ('`a + 1', 'not closed'),
        ('', 'syntax'),
        ('1e999', 'too large'),
        ('a+' * 10**6, 'longer than'),
        ('-' * 990 + 'a', 'deeper than'),
        ('(' * 400 + 'a' + ')' * 400, 'deeper than'),
    ],
    ids=lambda value: value[:20],
)
def test_refusal(text, cause):
    with pytest.raises(InputError, match=cause):
        Formula(text)


def test_random_text_is_evaluated_or_refused():
    rng = np.random.default_rng(0)
    words = [*'a1()+-*/,`[].<\0', '**', ' if ', ' else ', 'min', 'not ', '1e308', ' ']
    parsed = 0
    for _ in range(5000):
        try:
            formula = Formula(''.join(rng.choice(words, rng.integers(1, 7))))
        except InputError:
            continue
        parsed += 1
        assert not math.isinf(formula.evaluate(dict.fromkeys(formula.names, 2.0)))
    assert parsed > 100


def test_each_derivative_has_a_key_of_its_own_that_stays():
    formula, calls = Formula('derivative(2 * a) + derivative(a)'), []
    for _ in range(2):
        assert formula.evaluate({'a': 3.0}, lambda *call: calls.append(call) or 1.0) == 2
    assert formula.has_derivative and formula.names == ('a',)
    assert [value for _, value in calls] == [6, 3, 6, 3]
    assert calls[0][0] == calls[2][0] != calls[1][0]


@pytest.mark.parametrize(
    ('text', 'truths'),
    [
        ('mode == "manual"', [1, 0, 0]),
        ("'acc' != `mode`", [1, 0, 1]),
        ('mode in ["manual", "a `#^ b"]', [1, 0, 1]),
        ('mode not in (“acc”, "manual") and 2 > 1', [0, 0, 1]),
    ],
)
def test_a_comparison_with_text_is_a_name_that_the_source_answers(text, truths):
    formula, modes = Formula(text), [' Ｍanual.', 'acc', 'a `#^ b']
    assert {split_text(name)[0] for name in formula.names} == {'mode'}
    values = {n: [same_text(mode, split_text(n)[1]) for mode in modes] for n in formula.names}
    assert formula.evaluate(values).tolist() == truths


@pytest.mark.parametrize(
    'text', ['mode > "a"', '"a" + 1', '"a" == "b"', 'a + 1 == "b"', 'a in "b"']
)
def test_text_is_not_calculated_with(text):
    with pytest.raises(InputError, match='text stands as in'):
        Formula(text)
