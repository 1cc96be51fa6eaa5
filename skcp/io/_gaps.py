"""Numbers and words that stand for a gap."""

import re

_GAP = (
    r"(?:missing|no[ _-]?data|fill[ _]?value|gaps?\b|not (?:available|measured)|invalid"
    r"|null value|sentinel|fehl(?:wert|end|kenn)|manquant|ontbrek|faltante|mancant)"
)
_NUMBER = re.compile(r"(?<![\w.:/-])-?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?(?![\w/%-]|[.,:]\d)")
_WORD = re.compile(
    rf"""(?<!\S)["']?([a-z]+)["']?\s*(?:=|:|-|means|marks|indicates|denotes)\s*{_GAP}"""
    rf"""|{_GAP}.*(?:\bas|\bby|\bwith|=|:)\s*["']?([a-z]+)["']?\W*$""",
    re.IGNORECASE,
)
_CODING = re.compile(r"=|\b(as|by|code[ds]?|means|marks|indicates|denotes)\b")
_COUNTING = re.compile(r"number of|\bcount|total|anzahl")
# Others reach this part of the way to a code at most: 360 degrees, beside 999.
_FAR = 0.4


def declared_codes(lines: dict[int, str]) -> dict[str, int]:
    """The codes for a gap that some lines of text declare, each with its line."""
    codes: dict[str, int] = {}
    for line, text in lines.items():
        for clause in re.split(r"[.;] +(?=[^\W\d])", text[:1000]):
            lower = clause.lower()
            if not re.search(_GAP, lower) or _COUNTING.search(lower):
                continue
            numbers = _NUMBER.findall(lower)
            # Any other number may be a count or a year: "3 days missing in 1990".
            alone = len(numbers) == 1 and _CODING.search(lower)
            found = [n for n in numbers if alone or re.match(r"-|(\d)\1\1|99|\d{5}", n)]
            found += [first or last for first, last in _WORD.findall(clause)]
            codes = dict.fromkeys(found, line) | codes
    return codes


def is_nines(value: float) -> bool:
    """Whether a number is spelled as codes are: -9.99, 999.9, but no price of 9.99."""
    digits = f"{abs(value):.7g}".replace(".", "").lstrip("0")
    return len(digits) > 1 and not digits.strip("9") and not 0 < value < 99


def is_far(code: float, low: float, high: float) -> bool:
    """Whether a run of nines lies far outside values from `low` to `high`."""
    if low > high:  # there are no others
        return code <= -99
    reach = -low if code < 0 else high
    if -1 < code < 0:  # its sign alone does not set it apart
        reach = max(-low, high)
    # A count or a percentage does reach 99 now and then, so that must lie further out.
    return reach < (_FAR / 2 if code == 99 else _FAR) * abs(code)
