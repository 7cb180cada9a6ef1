"""Formulas read straight into the expression graph. Nothing in them is ever run."""

import math
import re
from collections.abc import Collection
from functools import reduce

from fracbif.errors import InputError, suggestion
from fracbif.model import limits
from fracbif.model.expression import ZERO, Expr, call, evaluate, name, number
from fracbif.model.tokens import Token, tokenize
from fracbif.model.typography import plain_formula, quoted, shortened

# Each with its number of arguments. min and max take more too.
FUNCTIONS = dict.fromkeys(("sqrt", "exp", "log", "sin", "cos", "tan", "tanh", "atan", "abs"), 1)
FUNCTIONS |= {"min": 2, "max": 2, "mod": 2, "floor": 1, "sign": 1, "where": 3}
_ALIASES = {"ln": "log", "arctan": "atan"}
_WRITTEN_AS = {
    "pow": "x^y",
    "power": "x^y",
    "log10": "log(x)/log(10)",
    "log2": "log(x)/log(2)",
    "sinh": "(exp(x) - exp(-x))/2",
    "cosh": "(exp(x) + exp(-x))/2",
    "ceil": "-floor(-x)",
    "heaviside": "where(x < 0, 0, 1)",
    "if": "where(a < b, x, y)",
}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_OPERATIONS = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
_COMPARISONS = {"<": "lt", "<=": "le", ">": "lt", ">=": "le", "==": "eq", "!=": "eq"}
_DECIMAL_COMMA = re.compile(r"(?<![\w.])([0-9]+),([0-9]+)")
_RAISED_POINT = re.compile(r"(?<![\w.^])(?<![0-9][eE][-+−])[0-9]++·(?!10[\^⁻⁺⁰¹²³⁴-⁹]|10\*\*)[0-9]++(?!\.)")


def parse(text: str, known: Collection[str], where: str) -> Expr:
    """Read a formula of the `known` canonical names. `where` starts any error's message."""
    try:
        if len(text) > limits.FORMULA_CHARACTERS:
            raise InputError(
                f"the formula has {len(text):,} characters, and the limit is {limits.FORMULA_CHARACTERS:,}. "
                "Name its parts under [derived]."
            )
        formula = _Parser(plain_formula(text), known).whole()
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    refuse_raised_point(text, where)
    return formula


def refuse_raised_point(text: str, where: str) -> None:
    """Some medical journals print 0.5 as 0·5, which would pass for a product."""
    if found := _RAISED_POINT.search(text):
        raise InputError(
            f"{where}: {quoted(found[0])} may be a decimal number or a product. "
            f"Write {shortened(found[0].replace('·', '.'))} or {shortened(found[0].replace('·', '*'))}."
        )


class _Parser:
    """Recursive descent. From loose to tight: + and -, * and /, a leading sign, ^."""

    def __init__(self, formula: str, known: Collection[str]) -> None:
        self.formula, self.known = formula, known
        self.tokens = tokenize(formula)
        self.at = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self) -> Token:
        self.at += 1
        return self.tokens[self.at - 1]

    def expect(self, sign: str) -> None:
        if self.next.text != sign:
            raise self.unexpected(sign)
        self.at += 1

    def whole(self) -> Expr:
        if not self.formula:
            raise InputError("it is empty. Give a number or a formula.")
        value = self.sum()
        self.expect("")
        return value

    def sum(self) -> Expr:
        start, value = self.next, self.product()
        while self.next.text in ("+", "-"):
            value = self.apply(start, _OPERATIONS[self.take().text], value, self.product())
        return value

    def product(self) -> Expr:
        start, value = self.next, self.factor()
        while self.next.text in ("*", "/"):
            value = self.apply(start, _OPERATIONS[self.take().text], value, self.factor())
        return value

    def factor(self) -> Expr:
        if self.depth > limits.FORMULA_DEPTH:
            raise InputError(
                f"the formula is nested over {limits.FORMULA_DEPTH} deep. Name its parts under [derived]."
            )
        self.depth += 1
        start = self.next
        if start.text in ("+", "-"):
            value = -self.factor() if self.take().text == "-" else self.factor()
        else:
            value = self.atom()
            if self.next.text == "^":
                self.take()
                value = self.apply(start, "pow", value, self.factor())
        self.depth -= 1
        return value

    def atom(self) -> Expr:
        if self.next.kind not in ("number", "name") and self.next.text not in _CLOSERS:
            place = (
                f"before {quoted(self.formula[self.next.start :])} in" if self.next.text else "at the end of"
            )
            raise InputError(f"a number or a name is missing {place} {quoted(self.formula)}.")
        token = self.take()
        if token.kind == "number":
            return self.finite(token, number(float(token.text)))
        if token.kind == "sign":
            value = self.sum()
            self.expect(_CLOSERS[token.text])
            return value
        if token.text == "pi":
            return number(math.pi)
        if token.text in self.known:
            return name(token.text)
        if token.text in FUNCTIONS or token.text in _ALIASES:
            return self.function(token)
        raise self.unknown(token)

    def function(self, token: Token) -> Expr:
        op = _ALIASES.get(token.text, token.text)
        usage = {1: f"{op}(x)", 2: f"{op}(x, y)", 3: "where(a < b, x, y)"}[FUNCTIONS[op]]
        if self.next.text not in _CLOSERS:
            raise InputError(f"{op} is a function, so write {usage} in {quoted(self.formula)}.")
        closer = _CLOSERS[self.take().text]
        first, negated = self.condition() if op == "where" else (self.sum(), False)
        args = [first]
        while self.next.text == ",":
            self.take()
            args.append(self.sum())
        self.expect(closer)
        if op in ("min", "max") and len(args) > 2:
            if _DECIMAL_COMMA.search(self.since(token)):
                raise InputError(f"{self.comma_advice()} Put a space after a comma between arguments.")
            return reduce(lambda a, b: call(op, a, b), args)
        if len(args) != FUNCTIONS[op]:
            advice = self.comma_advice() or f"Write {usage}."
            raise InputError(f"{quoted(self.since(token))} has the wrong number of arguments. {advice}")
        if op == "where":
            yes, no = args[:0:-1] if negated else args[1:]
            if not first.names:
                return yes if evaluate([first], {})[0] else no
            return call(op, first, yes, no)
        return self.apply(token, op, *args)

    def condition(self) -> tuple[Expr, bool]:
        """A comparison, and whether it stands for its opposite."""
        enclosed = self.comparison_is_enclosed()
        if enclosed:
            self.take()
        left = self.sum()
        if self.next.text == ",":
            advice = self.comma_advice() or "Write where(a < b, x, y)."
            raise InputError(f"where must start with a comparison in {quoted(self.formula)}. {advice}")
        if self.next.text not in _COMPARISONS:
            raise self.unexpected("<")
        sign, right = self.take().text, self.sum()
        if enclosed:
            self.expect(")")
        sides = (right, left) if sign in (">", ">=") else (left, right)
        return call(_COMPARISONS[sign], *sides), sign == "!="

    def comparison_is_enclosed(self) -> bool:
        level = 0
        for token in self.tokens[self.at :]:
            level += (token.text == "(") - (token.text == ")")
            if level < 1 or (level == 1 and token.text in _COMPARISONS):
                return level == 1
        return False

    def apply(self, start: Token, op: str, *args: Expr) -> Expr:
        if op in ("div", "mod") and args[1] is ZERO:
            raise InputError(f"{quoted(self.since(start))} divides by zero, so it is not finite.")
        return self.finite(start, call(op, *args))

    def finite(self, start: Token, value: Expr) -> Expr:
        if value.op == "number" and not math.isfinite(value.value):
            raise InputError(f"the constant {quoted(self.since(start))} is not a finite real number.")
        return value

    def since(self, start: Token) -> str:
        return self.formula[start.start : self.tokens[self.at - 1].end]

    def comma_advice(self) -> str:
        if not _DECIMAL_COMMA.search(self.formula):
            return ""
        return decimal_comma_advice(self.formula)

    def unexpected(self, wanted: str) -> InputError:
        token, shown = self.next, quoted(self.formula)
        if token.kind in ("number", "name") or token.text in _CLOSERS:
            return self.side_by_side()
        if token.text in _COMPARISONS:
            return InputError(
                f"{shown} has a comparison out of place. It belongs at the start of where(a < b, x, y)."
            )
        if token.text == ",":
            return InputError(f"{shown} has a comma out of place. {self.comma_advice()}".strip())
        if wanted:
            return InputError(f"{quoted(wanted)} is missing in {shown}.")
        return InputError(f"{quoted(token.text)} closes nothing in {shown}.")

    def side_by_side(self) -> InputError:
        before, after, shown = self.tokens[self.at - 1], self.next, quoted(self.formula)
        following = [token.text for token in self.tokens[self.at : self.at + 3]]
        if before.kind == "name" and following[1:2] in (["t"], ["n"]) and following[1] not in self.known:
            return InputError(f"{shown} gives {before.text} a time or an index. Write {before.text} alone.")
        if before.kind == after.kind == "number":
            return InputError(
                f"{shown} has two numbers side by side. Write one, such as 12000.5, or add a sign."
            )
        return InputError(f"{shown} has a product with no sign. Write {quoted(self.with_products())}.")

    def unknown(self, token: Token) -> InputError:
        label = token.text
        start = f"unknown name {quoted(self.formula[token.start : token.end])}."
        if not self.known and self.next.text != "(":
            return InputError(
                f"{quoted(self.formula)} is not a finite number. Write one such as 0.5, 1e-3 or 1/14."
            )
        if self.factors(label):
            return InputError(
                f"{start} If it is a product, it needs its signs: {quoted(self.with_products())}."
            )
        if self.next.text == "(":
            instead = _WRITTEN_AS.get(label.lower())
            advice = f"Write {instead}." if instead else suggestion(label, [*FUNCTIONS, *self.known])
            return InputError(f"unknown function {quoted(label)}. {advice}")
        if label == "e" and self.next.text == "^":
            return InputError(f"{start} For the exponential write exp(x).")
        if label == "t":
            return InputError(f"{start} For a model that depends on time, add a state that counts it.")
        return InputError(f"{start} {suggestion(label, self.known)}")

    def factors(self, label: str) -> list[str]:
        """Known names that spell `label` when written side by side, or nothing."""
        if len(label) > limits.NAME_CHARACTERS:
            return []
        spelled: dict[int, list[str]] = {0: []}
        for end in range(1, len(label) + 1):
            for start in list(spelled):
                part = label[start:end]
                called = part in FUNCTIONS and end == len(label)
                if part in self.known or part == "pi" or called:
                    spelled.setdefault(end, [*spelled[start], part])
        return spelled.get(len(label), [])

    def with_products(self) -> str:
        """The formula with a * wherever two factors stand side by side."""
        written, end, after_value = "", 0, False
        for token in self.tokens[:-1]:
            parts = (self.factors(token.text) if token.kind == "name" else []) or [token.text]
            starts_value = token.kind != "sign" or token.text in _CLOSERS
            written += "*" if after_value and starts_value else self.formula[end : token.start]
            written += "*".join(parts)
            is_function = parts[-1] in FUNCTIONS or parts[-1] in _ALIASES
            after_value = token.text in _CLOSERS.values() or (token.kind != "sign" and not is_function)
            end = token.end
        return written


def decimal_comma_advice(text: str) -> str:
    pointed = _DECIMAL_COMMA.sub(r"\1.\2", text)
    advice = f"For a decimal comma write a point: {quoted(pointed)}."
    thousands = re.compile(r"(?<![\w.])[1-9][0-9]{0,2}(?:,[0-9]{3})+(?![0-9])")
    if thousands.search(text):
        joined = thousands.sub(lambda found: found[0].replace(",", ""), text)
        return f"If the comma separates thousands, write {quoted(joined)}. {advice}"
    return advice
