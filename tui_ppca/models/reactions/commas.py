"""Spot a decimal comma that has split a number into two values of min or max.

Anywhere else in a formula such a comma is an error.
"""

import re
from collections.abc import Iterator

_INNERMOST_BRACKETS = re.compile(r"\(([^()]*)\)")
# It looks ahead, so that both 0,0 and 0,5 are found in 0,0,5.
_DIGITS_ROUND_A_COMMA = re.compile(r"(?<![\w.])(?=(\d+,\d++)(?!\.))")


def _bracketed(text: str) -> Iterator[str]:
    """Yield what each pair of brackets holds, with any brackets inside it replaced by a name."""
    while found := _INNERMOST_BRACKETS.search(text):
        yield found[1]
        text = f"{text[: found.start()]}_{text[found.end() :]}"


def _suspect_number(arguments: str, spaces_follow_commas: bool) -> str | None:
    """Return the digits and the comma that are probably one number, among the arguments of a call."""
    values = arguments.split(",")
    # Without that comma, max(0,1 - a) would be left with one value.
    if len(values) < 3:
        return None
    # Of two bare numbers, one is needless.
    bare_numbers = [value for value in values if re.fullmatch(r"\s*[\d.]+\s*", value)]
    looks_odd = spaces_follow_commas or len(bare_numbers) > 1
    for found in _DIGITS_ROUND_A_COMMA.finditer(arguments):
        whole, decimals = found[1].split(",")
        if decimals == "0":
            continue
        is_inner_zero = whole == "0" and found.start() > 0
        if looks_odd or is_inner_zero or decimals.startswith("0"):
            return found[1]
    return None


def decimal_comma_hint(text: str) -> str:
    """Return a remark about a decimal comma in the text of a formula, or nothing if it seems to have none."""
    for arguments in _bracketed(text):
        if number := _suspect_number(arguments, ", " in text):
            return f"{number} is read as two values; for one number, write {number.replace(',', '.')}"
    return ""
