"""Elementary functions on packs."""

from fracbif_kernels.pack import Pack, per_lane


def exp(x: Pack) -> Pack:
    return per_lane("exp", x)


def log(x: Pack) -> Pack:
    return per_lane("log", x)


def power(base: Pack, exponent: Pack) -> Pack:
    return per_lane("pow", base, exponent)


def sin(x: Pack) -> Pack:
    return per_lane("sin", x)


def cos(x: Pack) -> Pack:
    return per_lane("cos", x)


def tan(x: Pack) -> Pack:
    return per_lane("tan", x)


def tanh(x: Pack) -> Pack:
    return per_lane("tanh", x)


def atan(x: Pack) -> Pack:
    return per_lane("atan", x)
