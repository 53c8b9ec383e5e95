"""Read printed LaTeX back as a reader would, and evaluate it. Shares nothing with the printer."""

import re

import mpmath

_NOISE = re.compile(r"\\[bB]igg?[lr]|\\quad|\\,|\\mathrm|\\operatorname|&")
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\d+|\S")
_CLOSING = {"(": ")", "[": "]", r"\{": r"\}", "{": "}"}
_ENDS_TERM = {"+", "-", ",", None, *_CLOSING.values()}


class _Reader:
    def __init__(self, latex, values):
        latex = latex.replace("{-}", "-").replace(r"\mathrm{d}r", r"\dr")
        latex = re.sub(r"\\operatorname\{(erfc?)\}(?!\^)", r"\\\1", latex)
        latex = _NOISE.sub(" ", latex.replace(r"\operatorname{erfc}^{-1}", r"\erfcinv"))
        self.tokens = [None, *reversed(_TOKEN.findall(latex))]
        self.values = {"e": +mpmath.e, "pi": +mpmath.pi} | values

    def take(self, token):
        return self.tokens[-1] == token and self.tokens.pop()

    def sum(self):
        self.take("+")
        total = -self.term() if self.take("-") else self.term()
        while self.tokens[-1] in ("+", "-"):
            total += -self.term() if self.tokens.pop() == "-" else self.term()
        return total

    def term(self):
        product = self.power()
        while self.tokens[-1] not in _ENDS_TERM:
            if self.take("/"):
                product /= self.power()
                continue
            is_explicit = self.take(r"\times") or self.take(r"\cdot")
            assert is_explicit or not self.tokens[-1].isdigit(), "a number with no sign before it"
            product *= self.power()
        return product

    def power(self):
        base = self.base()
        if self.take("!"):
            return mpmath.factorial(base)
        return base ** self.base() if self.take("^") else base

    def base(self):
        token = self.tokens.pop()
        if token.isdigit():
            return mpmath.mpf(token)
        if token in _CLOSING:
            value = self.sum()
            assert self.take(_CLOSING[token]), f"{token} is not closed"
            return value
        if token == r"\frac":
            return self.base() / self.base()
        if token in (r"\sqrt", r"\log", r"\arctan", r"\erf", r"\erfc"):
            return getattr(mpmath, token[1:].replace("arc", "a"))(self.base())
        if token == r"\erfcinv":
            return mpmath.erfinv(1 - self.base())
        if token == r"\int":
            low, high = (self.base() for mark in "_^" if self.take(mark))
            end = max(index for index, each in enumerate(self.tokens) if each == r"\dr")
            integrand, self.tokens = " ".join(self.tokens[:end:-1]), self.tokens[:end]
            return mpmath.quad(lambda r: evaluate(integrand, self.values | {"r": r}), [low, high])
        if token in (r"\Gamma", r"\gamma"):
            assert self.take("(")
            shape, start = self.sum(), self.sum() if self.take(",") else 0
            assert self.take(")")
            return mpmath.gammainc(shape, *([start] if token == r"\Gamma" else [0, start]))
        return self.values[token.lstrip("\\")]


def evaluate(latex, values):
    reader = _Reader(latex, values)
    value = reader.sum()
    assert reader.tokens == [None], f"unread: {reader.tokens[-5:]}"
    return value


def statements(latex):
    """Return (left, right, definitions, domain, value at alpha = 1) for each."""
    bodies = re.findall(r"\\begin\{align\*?\}\n(.*?)\n\\end\{align\*?\}", latex, re.DOTALL)
    lines = []
    for row in "\n".join(bodies).splitlines():
        row = re.sub(r"( \\notag| \\label\{.*?\})?( \\\\\*?)?$", "", row, count=1)
        if row.startswith(r"&\quad"):
            # Only an explicit sign says how a line continues the last, unless it is a sentence.
            assert (
                lines[-1].endswith(("=", " is }"))
                or re.match(r"\\text\{(for|with|and at|and for) |.* solves", lines[-1])
                or re.match(r"&(\\quad)+ (\+|-|\\times|\\text\{ ?solves)", row)
            ), row
            lines[-1] += " " + row
        else:
            lines.append(row[1:])
    found = []
    for line in lines:
        if line.startswith(r"\text{with "):
            continue
        if line.startswith(r"\text{for "):
            found[-1][3] = line
        elif line.startswith((r"\text{where }", r"\text{and }")):
            found[-1][2].append(line.split("} ", 1)[1])
        elif line.startswith(r"\text{and at }"):
            found[-1][4] = line.split(" is }")[1]
        else:
            found.append([*line.split(" =", 1), [], "", None])
    return found


def value(statement, **arguments):
    """Evaluate one statement, resolving its auxiliary symbols from their printed definitions."""
    _, right, definitions, _, at_one = statement
    values = {name: mpmath.mpmathify(number) for name, number in arguments.items()}
    if at_one and values["alpha"] == 1:
        return evaluate(at_one, values)
    for definition in reversed(definitions):
        left, given = definition.split(" =", 1)
        name, _, left = (part.strip() for part in left.partition(r"\text{ solves }"))
        name, _, ends = name.lstrip("\\").partition(r" \in ")
        start = 0.5 if ends == "[0, 1]" else 1.5

        def residual(root, name=name, left=left, given=given):
            return evaluate(left, values | {name: root}) - evaluate(given, values)

        values[name] = mpmath.findroot(residual, start) if left else evaluate(given, values)
    return evaluate(right, values)
