"""Recognizes a table column's role, such as frequency, gain or Q, from its heading."""

import re
from functools import lru_cache

_UNIT = r"(?: ?[(\[/]? ?(?:in )?(?:k?hz|db|oct\w*)[)\]]?)?"
# The first pattern that fits decides. Of two columns of one role, the earlier pattern wins.
_ROLES = (
    ("preamp", r"^pre-? ?(?:amp|gain)"),
    ("other", r"\brate\b|\bt60\b|\bdelay\b|^(?:notes?|comments?|name|label|description)\b"),
    ("phase", r"^phase\b|\bphase$|\bdeg(?:rees)?\b"),
    ("q", r"\bq\b|^quality|^g(?:ü|ue)te"),
    ("bandwidth", r"band ?(?:width|breite)|^(?:bw|width)\b|^oct(?:aves)?$"),
    ("slope", r"\bslope\b|db ?/ ?oct"),
    ("order", r"^order$"),
    ("gain", r"^equali[sz]ation\b"),
    ("gain", r"^gain"),
    ("measured", r"^(?:raw|smoothed|error|measure\w+|unweighted)\b|\b(?:db ?)?(?:spl|dbfs)\b"),
    ("gain", r"\bgain\b|^(?:correction|boost|eq)\b(?!.*(?:hz|freq))"),
    ("level", r"\bdb\b|^level|^pegel"),
    ("level", r"^(?:g|magnitude|amplitude|frequency response)$"),
    ("frequency", r"^fr[eé][qck]"),
    ("frequency", r"\bfr[eé]q|^(?:f|fc|f0|corner|cut-?off)\b"),
    ("frequency", r"\bk?hz\b"),
    ("frequency", r"^cent(?:re|er)\b"),
    ("type", r"\b(?:type?|shape|kind)\b"),
    ("type", r"^filter$"),
    ("channel", r"^(?:channels?|ch|chan|side|speaker|ear|kanal)$"),
    ("on", r"^(?:enabled?|on|on ?/ ?off|active|state|status)\b"),
    ("off", r"^(?:bypass(?:ed)?|muted?|disabled?|off)\b"),
    ("frequency", r"^bands?\b"),
)
_SPEAKERS = {
    "SL": r"sl|(?:side|surround) left",
    "SR": r"sr|(?:side|surround) right",
    "RL": r"rl|(?:rear|back) left",
    "RR": r"rr|(?:rear|back) right",
    "LFE": r"lfe|sub",
    "L": r"f?l|left",
    "R": r"f?r|right",
    "C": r"c|cent(?:re|er)",
}
_BARE = re.compile(rf"(?:gain|db|level|boost|q|type|bandwidth){_UNIT}")


def tidy(name: str) -> str:
    """Return `Gain_dB` and `GainDb` as `gain db`."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|dB|kHz)", " ", name[:80])
    return " ".join(parted.lower().replace("_", " ").split())


@lru_cache(maxsize=1024)
def role(name: str) -> tuple[str, int]:
    """Return a column's role ("" if unknown) and a rank. A lower rank is a more certain match."""
    words = tidy(name)
    found = ((kind, rank) for rank, (kind, sign) in enumerate(_ROLES) if re.search(sign, words))
    return next(found, ("", len(_ROLES)))


def speaker(name: str) -> str | None:
    """Return the channel named in a heading such as `Left (dB)`, if any."""
    words = tidy(name)
    return next(
        (key for key, sign in _SPEAKERS.items() if re.search(rf"\b({sign})\b", words)), None
    )


def is_bare(name: str) -> bool:
    """Say whether a cell is just a word such as `Gain`, and so a heading rather than a title."""
    return bool(_BARE.fullmatch(tidy(name)))
