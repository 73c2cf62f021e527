"""What the words in a table's header mean."""

import re

_UNIT = re.compile(r"(\([^()]*\)|\[[^\[\]]*\])\s*$")
_NANOSECONDS = {
    word: nanoseconds
    for words, nanoseconds in (
        ("ns nsec nsecs nanosec nanos nanoseconds", 1),
        ("us µs μs usec micros microseconds", 10**3),
        ("ms msec millis milliseconds", 10**6),
        ("s sec secs second seconds", 10**9),
        ("min mins minute minutes", 60 * 10**9),
        ("h hr hrs hour hours", 3600 * 10**9),
        ("day days", 86400 * 10**9),
    )
    for word in words.split()
}
_ROLES = {
    word: role
    for role, words in {
        "time": "time t timestamp stamp datetime date elapsed clock utc",
        "robot": "robot id name node mote sensor agent device namespace",
        "value": "value reading measurement val",
        "sender": "sender src source from tx transmitter",
        "receiver": "receiver dst dest destination to rx target",
        "delivery": "delivery probability prob p pdr prr success reception quality reliability",
        "loss": "loss dropout drop lost per plr failure error",
        "channel": "channel channels",
        "note": "note notes comment comments remark remarks description",
    }.items()
    for word in words.split()
}
# Words that may stand beside a role's word without changing it: "robot id", "packet loss rate".
_FILLERS = frozenset(
    {"id", "name", "no", "number", "packet", "link", "rate", "ratio", "percent", "pct", "of", "in"}
    | {"unix", "epoch", "ros", "local"}
)


def without_unit(heading: str) -> str:
    """Return `speed` for `speed (m/s)`."""
    return _UNIT.sub("", heading).rstrip()


def plain(heading: str) -> str:
    """Return a heading in the form in which two spellings of it are equal."""
    return "".join(_words(heading))


def role(heading: str) -> str | None:
    """Tell what a column holds, such as "time" or "sender", if its heading says so."""
    words = _words(without_unit(heading))
    if "".join(words) in _ROLES:
        return _ROLES["".join(words)]
    # A robot may be called `h` or `s`; only the longer units name a time on their own.
    if len(words) == 1 and len(words[0]) > 2 and words[0] in _NANOSECONDS:
        return "time"
    words = [re.sub(r"(?<=...)id$", "", word) for word in words if word not in _FILLERS]
    roles = {_ROLES.get(word, "unit" if word in _NANOSECONDS else None) for word in words}
    if None in roles:
        return None
    if "time" in roles:
        return "time" if roles <= {"time", "unit"} else None
    order = ("loss", "delivery", "sender", "receiver", "value", "robot")
    return next((name for name in order if name in roles), None)


def time_unit(heading: str) -> int | None:
    """Return the nanoseconds in the unit that a heading such as `time_ms` ends with."""
    words = _words(heading)
    return _NANOSECONDS.get(words[-1]) if words and ":" not in heading else None


def is_time_unit(cell: str) -> bool:
    return plain(cell) in _NANOSECONDS or plain(cell) == "hhmmss"


def says_percent(heading: str) -> bool:
    """Tell whether a heading gives percent as its unit."""
    return "%" in heading or bool({"percent", "percentage", "pct"} & set(_words(heading)))


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading).lower())
