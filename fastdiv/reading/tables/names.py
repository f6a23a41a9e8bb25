"""Recognise the names that people give to the columns of edge lists and nodes tables."""

import re

from fastdiv.graph.spelling import fold, words

IDS = ("vertex", "id", "nodeid", "node", "vertexid", "userid", "name", "user", "screenname")
CAPTIONS = ("label", "name")  # node attributes that may stand in for the id
COUNTERS = ("", "unnamed0", "index", "indexlevel0", "row", "no", "id", "edge", "edgeid", "key")

_THING = "(?:node|vertex|user|account|person|actor|author|character|name|id|label)"
_ENDS = [
    (re.compile(first), re.compile(second))
    for first, second in (
        ("source", "target"),
        ("from", "to"),
        (
            f"{_THING}*(?:source|src|from|start|origin|sender){_THING}*",
            f"{_THING}*(?:target|tgt|trg|dst|dest|destination|to|end|receiver|recipient){_THING}*",
        ),
        (f"{_THING}+(?:1|a){_THING}*", f"{_THING}+(?:2|b){_THING}*"),
        (f"follower{_THING}*", f"(?:followee|followed|following){_THING}*"),
        ("ego", "alter"),
        ("send(?:col|id)?", "receive(?:col|id)?"),
        ("tail", "head"),
        ("u", "v"),
        ("i", "j"),
    )
]
_PLAIN = {"source", "target", "from", "to"}
_ROLE = f"{_THING}|source|target|follow|friend|retweet|reply|mention|sender|weight|type|relation"
_TIME = re.compile("time|timestamp|date|datetime|year|month|day|onset|terminus|duration|wave")
_STRENGTH = re.compile("weights?|wgt|wt|w|strength|intensity|value|count|freq|frequency|n")
_TIE = re.compile(
    "ties?|tied|link|linked|edge|connected|adjacent|friends?|friendship|knows|exists|present|label"
)
_NOMINEE = re.compile(
    r"\w*(?:friend|alter|nomin|choice|neighbo|contact|advis|follow|target|partner|colleague)\w*"
    "|noms?|picks?|peers?|ties?|connections?|mentions?"
)
_CATEGORY = re.compile(
    "ids?|key|index|no|nr|unnamed|type|kind|layer|group|class|category|code|relation|label|round|"
    "part|partition|bucket|shard|batch|chunk|"
    "session|period|week|hour|start|end|ts|t|age|colou?r|lat|lon|lng|x|y|latitude|longitude"
)
_ROLE_WORD = re.compile("(?:follower|subscriber|reader|retweeter|sender|citing)s?")
DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}
_STATEMENTS = DIRECTIONS | {"true": True, "1": True, "false": False, "0": False}
_TOTAL = re.compile(r"(?:grand |sub|column |row )?(?:totals?|sums?|mean|average|summe|gesamt)")


def end_columns(names: list[str]) -> tuple[int, int] | None:
    """Find the columns whose names say that they hold the two ends of an edge."""
    folded = [fold(name[:40]) for name in names]
    for patterns in _ENDS:
        first, second = ([i for i, x in enumerate(folded) if p.fullmatch(x)] for p in patterns)
        if pairs := [(i, j) for i in first[:9] for j in second[:9]]:
            # source_id goes with target_id, not with target_name.
            return min(
                pairs, key=lambda pair: len({(*re.findall(_THING, folded[i]),) for i in pair})
            )
    return None


def names_roles(first: str, second: str) -> bool:
    """Return whether the names of two ends give them different roles, as follower and followee do.

    Source and target do not, since undirected lists use them too.
    """
    one, other = (any(map(_ROLE_WORD.fullmatch, words(name))) for name in (first, second))
    return one != other


def is_directed(word: object, default: bool | None) -> bool | None:
    """Return what a graph file's word or flag says of direction, or else the default."""
    return _STATEMENTS.get(str(word).strip().casefold(), default)


def is_plain_header(names: list[str]) -> bool:
    """Return whether the names are those of a header even if nodes have them too."""
    return len(_PLAIN.intersection(map(fold, names))) >= 2


def are_numbered(names: list[str]) -> bool:
    """Return whether names only count the columns, from 0 or from 1."""
    counts = [str(i) for i in range(len(names) + 1)]
    return len(names) > 1 and names in (counts[:-1], counts[1:])


def sounds_like_name(cell: str) -> bool:
    """Return whether a cell holds a word such as "user" or "retweet", as a header does."""
    forms = (form for word in words(cell) for form in (word, re.sub("(?:e[red]|s)$", "", word)))
    return any(re.fullmatch(_ROLE, form) for form in forms)


def names_time(name: str) -> bool:
    return any(map(_TIME.fullmatch, words(name)))


def names_strength(name: str) -> bool:
    """Return whether a column of that name may well hold weights."""
    found = words(name)
    return "weight" in found or (len(found) == 1 and _STRENGTH.fullmatch(found[0]) is not None)


def names_category(name: str) -> bool:
    """Return whether numbers under that name label or locate something, rather than measure it."""
    return not name or any(map(_CATEGORY.fullmatch, words(name)[-1:]))


def names_tie(name: str) -> bool:
    """Return whether a column of that name may say if a pair is tied at all."""
    return any(map(_TIE.fullmatch, words(name)[-1:] + words(name)[:1]))


def names_nominee(name: str) -> bool:
    return any(map(_NOMINEE.fullmatch, words(name)))


def names_id(name: str) -> bool:
    return fold(name) in IDS or words(name)[-1:] in (["id"], ["ids"])


def is_total(cell: str) -> bool:
    """Return whether a cell labels a row of sums, as "Total:" or "Sum (7)" does."""
    return len(cell) < 40 and _TOTAL.fullmatch(" ".join(words(cell))) is not None


def stem(name: str) -> str | None:
    """Return a name without its number, "friend" for "Friend 2", or None if it has no number."""
    text, numbers = re.subn(r"[0-9]+", "", re.sub(r"(?<=[0-9])(?:st|nd|rd|th)", "", name))
    return fold(text) if numbers else None


def shape(cell: str) -> str:
    """Replace each run of digits by 0, so that "user17" and "user240" have the same shape."""
    return re.sub(r"\d+", "0", cell)
