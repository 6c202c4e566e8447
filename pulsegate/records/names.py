"""What a channel's or a column's name says about it."""

import re
import unicodedata

MILLIVOLTS = {"V": 1e3, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}
SECONDS = {"h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_PREFIXES = {"": "", "m": "m|milli", "u": "u|\u03bc|micro|mikro", "n": "n|nano"}
_SPELLINGS = {
    **{f"{short}V": f"({long})(v|volts?)" for short, long in _PREFIXES.items()},
    **{f"{short}s": f"({long})(s|secs?|seconds?|sekunden?)" for short, long in _PREFIXES.items()},
    "ms": "m(illi)?(s|secs?|seconds?|sekunden?)",
    "min": "min|minutes?",
    "h": "h|hours?",
}
_LEAD = r"((ml|c[mcs])?(i{1,3}|v[1-6]?)|av[rlf]|mcl[1-6]?|c[mcs][1-6])"
_PATTERNS = {
    "ECG": rf".*(e[ck]g|ele[ck]tro[ck]ardio|экг|心[电電]).*|(lead|ableitung)[ _-]?(\d+|{_LEAD})|{_LEAD}",
    "PPG": r".*(ppg|pleth|bvp).*",
    "respiration": r"(.*[^a-z])?(resp|respiration|respiratory|breathing)([^a-z].*)?",
}
_OTHER = (
    r"(.*[^a-z])?(e[emo]g|resp|ppg|pleth|abp|art|cvp|bp|acc(el\w*|[xyz])?|gyro\w*"
    r"|temp|spo2|eda|hr|bpm|heart.?rate|rr|pulse)([^a-z].*)?"
)
_FOREIGN_UNIT = r"m?g|m/s(ec)?(\^?2|/s)|(deg|rad|°)/s|dps|mmhg|cmh2o|[hk]pa|(deg|°) ?[cf]|bpm|/min|%|hz"
_HEART_RATE = r"(.*[^a-z])?(hr|bpm|(heart|pulse).?rate)([^a-z].*)?"
_ABOUT_A_SIGNAL = (
    r".*(status|quality|flag|lead.?off|valid|marker|event|annot|label|peak|contact|impedance|gain|count(er)?\b"
    r"|time|index|heart.?rate|bpm).*|(.*[^a-z])?(hr|hrv|rr|rri|ibi|sqi|rate|lo|loff|ok|id|seq|sta|resp)([^a-z].*)?"
)
"""Parts of a name which show that the column tells something about a signal, and is not the signal itself."""
_LEAD_TWO = r"(.*[^a-z])?((ml)?ii|ll.ra)([^a-z].*)?"
_TIME = r"t|tm|ts|.*(time|zeit|temps|tiempo|elapsed|clock).*|millis|micros|date"
_INDEX = (
    r"|#|n|no|nr|idx|index|row|nseq|counter|cnt|unnamed.*"
    r"|(samples?|seq|sequence|packet|pkt|frame) ?(#|no|nr|num|number|id|idx|index|count|counter|interval)?"
)
_PERSONAL = (
    r"(.*[^a-z])?((sur|first|last|full|vor|nach)?name|nom|nombre|patient|subject|dob"
    r"|.*(birth|geburt|diagnos|classif|symptom).*)([^a-z].*)?"
)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip()


def unit_named(text: str) -> str:
    """The usual symbol for a unit of voltage or time, however it is spelt; otherwise empty."""
    word = _plain(text).strip("[]() ").replace(" ", "").replace("_", "")
    return next((symbol for symbol, spelling in _SPELLINGS.items() if re.fullmatch(spelling, word)), "")


def is_foreign_unit(unit: str) -> bool:
    """Whether it is one that no ECG has, such as g or mmHg."""
    return bool(re.fullmatch(_FOREIGN_UNIT, _plain(unit)))


def split_unit(label: str) -> tuple[str, str]:
    """`ECG [mV]`, `ecg_mv` and `time (s)` give a name and a unit. A lone `V` is a lead, not volts."""
    if (
        (match := re.fullmatch(r"(.*?)\s*[\[(]([^\[\]()]{1,12})[\])]", label))
        and match[1]
        and (unit_named(match[2]) or is_foreign_unit(match[2]) or " " in label)
    ):
        return match[1], unit_named(match[2]) or match[2]
    if (match := re.fullmatch(r"(?i)(.+?)(?: in |[ _/,]+)([mu][ _][vs]|\w+)", label)) and (
        unit := unit_named(match[2])
    ):
        names_lead_v = unit == "V" and _plain(match[1]) in ("lead", "ecg lead")
        if not names_lead_v:
            return match[1], unit
    return label, "" if _plain(label) == "v" else unit_named(label)


def is_kind(name: str, kind: str) -> bool:
    """Whether a name is that of an ECG, a PPG or respiration."""
    return bool(re.fullmatch(_PATTERNS[kind], _plain(name), re.DOTALL))


def best_named(channels: list[tuple[str, str]], kind: str) -> list[int]:
    """Of channels given by name and unit, those that fit a kind best. More than one, if nothing tells them apart."""

    def fit(place: int) -> tuple[int, ...]:
        name, unit = _plain(channels[place][0]), channels[place][1]
        in_volts = unit_named(unit) in MILLIVOLTS
        is_lead = bool(re.fullmatch(rf"(.*[ _-])?{_LEAD}", name))
        is_lead_two = bool(re.fullmatch(_LEAD_TWO, name))
        # Any standard lead will do, so there the file's own order decides.
        custom = (is_lead and place == 0, is_lead_two, is_lead, -place if is_lead else 0)
        return (in_volts, *custom, name in ("ecg", "ekg")) if kind == "ECG" else ()

    fits = {
        place: fit(place)
        for place, (name, unit) in enumerate(channels)
        if is_kind(name, kind) and (kind != "ECG" or not _is_about_a_signal(name, unit))
    }
    return [place for place in fits if fits[place] == max(fits.values())]


def _is_about_a_signal(name: str, unit: str) -> bool:
    by_name = re.fullmatch(_ABOUT_A_SIGNAL, _plain(re.sub(r"(?i)e[ck]g", " ", name)))
    return bool(by_name) or unit_named(unit) in SECONDS or is_foreign_unit(unit)


def is_other_signal(name: str) -> bool:
    return bool(re.fullmatch(rf"{_OTHER}|(.*_)?[xyz]_m?g", _plain(name)))


def is_heart_rate(name: str, unit: str) -> bool:
    return bool(re.fullmatch(_HEART_RATE, _plain(name))) or _plain(unit) == "bpm"


def may_be_pulse_wave(name: str, unit: str) -> bool:
    """Makers of pulse sensors call the wave itself by these names."""
    return bool(
        re.fullmatch(r"(raw.?)?(hr|heart.?rate|pulse)(.?(raw|sensor|signal|wave))?", _plain(name))
    ) and (not is_foreign_unit(unit))


def is_time(label: str) -> bool:
    name, unit = split_unit(label)
    return bool(re.fullmatch(_TIME, _plain(name))) or (name == label and unit in SECONDS)


def is_index(label: str) -> bool:
    return bool(re.fullmatch(_INDEX, _plain(label).replace("_", " ")))


def is_personal(label: str) -> bool:
    return bool(re.fullmatch(_PERSONAL, _plain(label)))
