"""How a number is written for people: in tables, in reports and in the sentences of a verdict."""


def number_text(value: float, unlike: float | None = None) -> str:
    """To four significant digits, or as many more as tell it from `unlike`. Up to ten million, it has no exponent."""
    for digits in range(4, 18):
        text = _rounded(value, digits)
        if unlike is None or unlike == value or text != _rounded(unlike, digits):
            return text
    return repr(value)


def _rounded(value: float, digits: int) -> str:
    text = f"{value:.{digits}g}"
    return f"{value:.0f}" if "e+" in text and abs(value) < 1e7 else text
