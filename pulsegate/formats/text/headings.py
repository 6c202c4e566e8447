"""What a heading states: the sampling rate in whatever language, and BIOPAC's, LabChart's and Empatica's fields."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime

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
_NAMED_RATE = re.compile(rf"(?:{_SAMPLING})[^\W\d]*\W*(?:(?:in )?(k?)hz\W*)?{_NUMBER}\s*([kк](?={_HERTZ}))?")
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


@dataclass(frozen=True)
class Heading:
    """One that does not name the columns in a row above them."""

    lines: int = 0
    channels: tuple[tuple[str, str], ...] = ()
    """The name and unit of each of the last columns."""
    time_unit: str = ""
    """Of the column before those, if there is one."""
    fs: float | None = None
    start: datetime | None = None


def _cells(line: str) -> list[str]:
    return [cell.strip(' "') for cell in re.split(r"\t" if "\t" in line else "[,;]", line.rstrip(",;\t\n "))]


def _biopac(head: list[str]) -> Heading | None:
    """Two lines for each channel. A row of labels may follow, and under that the number of samples in each."""
    for at, line in enumerate(head[1:10], 1):
        if (count := re.match(r"(\d+) channels?\W*$", line)) and any("/sample" in x for x in head[:at]):
            break
    else:
        return None
    end = at + 1 + 2 * int(count[1])
    if len(head) < end + 2:
        return None
    words = [line.strip(",;\t\n ") for line in head[at + 1 : end]]
    channels = tuple(zip(words[::2], words[1::2], strict=True))
    time_unit = unit_named(_cells(head[end])[0])
    if re.search(r"CH\d", head[end]):
        first, *others = _cells(head[end + 1])
        has_times = len(others) == len(channels)
        are_counts = not re.search(r"\d", first) if has_times else "".join([first, *others]).isdecimal()
        end += 1 + are_counts
    return Heading(end, channels, time_unit, stated_rate(head[:at]))


def _labchart(head: list[str]) -> Heading | None:
    keyed = {n: _cells(line) for n, line in enumerate(head[:30]) if re.match(r"\w+=[\t,;]", line)}
    values = {cells[0]: cells[1:] for cells in keyed.values()}
    if not (names := values.get("ChannelTitle=")):
        return None
    units = [re.sub(r"^[\d., ]+", "", cell) for cell in values.get("Range=", [])] + [""] * len(names)
    for n, unit in enumerate(values.get("UnitName=", [])[: len(names)]):
        units[n] = unit.strip("*") or units[n]
    lines = max(keyed) + 1
    return Heading(lines, tuple(zip(names, units, strict=False)), "s", stated_rate(head[:lines]))


def _empatica(head: list[str]) -> Heading | None:
    """The start as a Unix time or a date, and under it the rate, each once for every column."""
    if len(head) < 4:
        return None
    starts, rates = (set(_cells(line)) for line in head[:2])
    if len(starts) > 1 or len(rates) > 1 or re.search(r"(?<![\d.])\d{9}|:", head[2] + head[3]):
        return None
    start, rate = starts.pop().lstrip("\ufeff"), rates.pop()
    is_unix = re.fullmatch(r"[12]\d{9}(\.\d+)?", start) and re.fullmatch(r"[1-9]\d{0,3}(\.0+)?", rate)
    is_date = re.fullmatch(r"\d{4}-\d\d-\d\d[ T][\d:.]+", start) and re.fullmatch(r"[1-9]\d*\.0{6}", rate)
    # Another log may start with its time too, but then the next line is a sample like the rest.
    stands_out = "." in rate or (rate in ("1", "4", "32", "64") and "." in head[2] + head[3])
    is_like_the_rest = all(re.fullmatch(r"[-+]?\d{3,}\.0+\s*", line) for line in head[1:4])
    if not (is_unix or is_date) or not stands_out or is_like_the_rest:
        return None
    return Heading(2, fs=float(rate), start=datetime.fromtimestamp(float(start), UTC) if is_unix else None)


def find_heading(head: list[str]) -> Heading:
    return _biopac(head) or _labchart(head) or _empatica(head) or Heading()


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
        if (match := _NAMED_RATE.search(line)) and not _NOT_A_RATE.search(line[: match.start(2)]):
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
