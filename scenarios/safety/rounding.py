"""Figures to three digits, rounded to the safe side."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def rounded_up(value: float) -> float:
    return float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(repr(value)))


def rounded_down(value: float) -> float:
    return float(Context(prec=3, rounding=ROUND_FLOOR).create_decimal(repr(value)))
