"""The sampling rate that the lines above a table state, in whatever language."""

import math
import re

from ...records.names import SECONDS, unit_named

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_HERTZ = (
    r"(?:hz\b|h[eé]r?[tczț]\w*|гц|герц|赫|ヘルツ|헤르츠|هرتز|הרץ|χερτζ|เฮิรต|हर्ट"
    r"|sps\b|s(?:amples|a)?\s?(?:/|per )\s?s)"
)
_SAMPLING = (
    r"\b(?:fs|sr|srate|sfreq)\b|sampl\w*[ _-]?(?:rate|fre[qk])|abtast(?:rate|freq)|messrate|muestreo|mostreig"
    r"|chantillonnage|campionamento|amostragem|bemonstering|próbkowania|vzorkov|örnekleme|näytteenotto|mintavétel"
    r"|дискретиза|выборки|[采採取][样樣][率频頻]|サンプ\w*(?:レート|周波数)|샘플\w* ?(?:레이트|률|속도|주파수)"
)
_NAMED = re.compile(rf"(?:{_SAMPLING})[^\W\d]*\W*(?:(?:in )?(k?)hz\W*)?{_NUMBER}\s*([kк](?={_HERTZ}))?")
_WITH_UNIT = re.compile(rf"(?<![\d.,]),?{_NUMBER}\s*([kк]?){_HERTZ}")
_TIME_UNIT = r"(?P<unit>(?:milli|mi[ck]ro|[mu\u03bc])?(?:s|se[ck]\w*))(?![^\W_]|\s?/\s?s(?:ec)?\b|\^?-1)"
_LENGTH = r"(?P<length>(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?)"
_STEP = (
    rf"(?:{_SAMPLING}|sampl\w*[ _-]?(?:interval|period|time|spacing|step|every)|abtast(?:intervall|zeit|periode)"
    r"|(?:^\W*|[,;] ?)(?:intervall?|period|dt|ts|\u03b4t|delta[ _]?[tx]|time[ _]?step|x?[ _]?increment))[^\W\d_]*?"
)
_INTERVALS = [
    re.compile(pattern)
    for pattern in (
        rf"{_STEP}\W*(?:(?:of|is) )?{_LENGTH} ?{_TIME_UNIT}",
        rf"{_STEP}[\W_]+(?:in )?{_TIME_UNIT}\W*?{_LENGTH}(?![\d.,]*[:/-])",
        rf"(?<![\d.]){_LENGTH} ?{_TIME_UNIT} ?(?:/ ?|per |a |between )(?:sample|point|pt\b)",
        rf"(?<![\d.]){_LENGTH} ?{_TIME_UNIT} sampl\w* (?:interval|period)",
        rf"(?:sample|reading|value|row|logged|recorded)s? every {_LENGTH} ?{_TIME_UNIT}",
        rf"{_STEP}\W*(?P<length>0[.,]0\d+)(?P<unit>)\W*$",  # So small a number can only be seconds.
    )
]
_NOT_A_RATE = re.compile(r"interval|p[eé]r[ií]od|n[uú]mero|nombre")
_ANOTHER_FREQUENCY = re.compile(
    r"filt|notch|pas[so]|mains|band|cut|power|line|netz|grenz|corte|coupure|фильтр|[滤濾]波|フィルタ|필터"
)
_MAINS_HZ = (50, 60)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _rate_of_interval(line: str) -> float | None:
    match = next(filter(None, (pattern.search(line) for pattern in _INTERVALS)), None)
    if not match or not (length := _number(match["length"])):
        return None
    return float(f"{1 / (length * SECONDS.get(unit_named(match['unit']), 1.0)):.5g}")


def stated_rate(lines: list[str]) -> float | None:
    """A line that names the sampling rate or its interval goes before one that only has a number of hertz."""
    named, by_interval, unnamed = set(), set(), set()
    for line in (" ".join(line.casefold().split()) for line in lines):
        if rate := _rate_of_interval(line):
            by_interval.add(rate)
        if (match := _NAMED.search(line)) and not _NOT_A_RATE.search(line[: match.start(2)]):
            if not rate or re.match(rf"\s*[kк]?{_HERTZ}", line[match.end(2) :]):
                named.add(_number(match[2]) * (1000 if match[1] or match[3] else 1))
        elif (match := _WITH_UNIT.search(line)) and not _ANOTHER_FREQUENCY.search(line):
            rate = _number(match[1]) * (1000 if match[2] else 1)
            may_be_mains = rate in _MAINS_HZ and re.search(r"[^\W\d][\s\"]*[:=,;\t]", line[: match.start(1)])
            unnamed |= set() if may_be_mains and not re.search("rate|sampl", line) else {rate}
    # An interval is often the same rate again, rounded.
    exact = named or {own for own in unnamed if any(math.isclose(own, r, rel_tol=0.02) for r in by_interval)}
    rates = exact | {r for r in by_interval if not any(math.isclose(r, own, rel_tol=0.02) for own in exact)}
    rates = rates or unnamed
    return rates.pop() if len(rates) == 1 else None
