"""Recognise the names that people give to the columns of edge lists and nodes tables."""

import re

from fastdiv.graph.spelling import fold, words

IDS = ("vertex", "id", "nodeid", "node", "vertexid", "userid", "name", "user", "screenname")
CAPTIONS = ("label", "name")  # node attributes that may stand in for the id
ROW_COUNTS = ("", "unnamed0", "indexlevel0")  # pandas adds these to any table
COUNTERS = (*ROW_COUNTS, "index", "row", "no", "id", "edge", "edgeid", "key")
DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}
PANDAS_INDEX = "__index_level_0__"  # what pandas calls an unnamed index in Arrow and Parquet
QUOTED_LIST = re.compile(r"""(?s)(?:[\[{]|c?\()\s*['"].*[\]})]$""")

_THING = "(?:node|vertex|user|account|person|actor|author|character|name|id|label)"
_FROM = "source|src|from|start|origin|sender"
_TO = "target|tgt|trg|dst|dest|destination|to|end|receiver|recipient"
_ENDS = {  # the names of the two ends, the plainest first
    "source": "target",
    "from": "to",
    f"{_THING}*(?:{_FROM}){_THING}*": f"{_THING}*(?:{_TO}){_THING}*",
    f"{_THING}+(?:1|a){_THING}*": f"{_THING}+(?:2|b){_THING}*",
    f"follower{_THING}*": f"(?:followee|followed|following){_THING}*",
    "send(?:col|id)?": "receive(?:col|id)?",
} | {"ego": "alter", "tail": "head", "u": "v", "i": "j"}

# The words that say what a column holds, for `has_word`.
TIME = "time|timestamp|date|datetime|year|month|day|onset|terminus|duration|wave"
ROLE = f"(?:{_THING}|source|target|follow|friend|retweet|reply|mention|sender|weight|type|relation)"
ROLE += "(?:e[red]|s)?"
READER = "(?:follower|subscriber|reader|retweeter|sender|citing)s?"
NOMINEE = r"\w*(?:friend|alter|nomin|choice|neighbo|contact|advis|follow|target|partner)\w*"
NOMINEE += r"|\w*colleague\w*|noms?|picks?|peers?|ties?|connections?|mentions?"
TIE = "ties?|tied|link(?:ed)?|edge|connected|adjacent|friend(?:s|ship)?|knows|exists|present|label"
_STRENGTH = "weights?|wgt|wt|w|strength|intensity|value|count|freq|frequency|n"
_CATEGORY = (
    "ids?|key|index|no|nr|unnamed|type|kind|layer|group|class|category|code|relation|label|round|"
    "part|partition|bucket|shard|batch|chunk|session|period|week|hour|start|end|ts|t|age|colou?r|"
    "lat|lon|lng|x|y|latitude|longitude"
)
_TOTAL = "(?:grand |sub|column |row )?(?:totals?|sums?|mean|average|summe|gesamt)"


def end_pairs(names: list[str]) -> list[tuple[int, int]]:
    """Find the pairs of columns whose names say that they are ends, the plainest names first."""
    folded, found = [fold(name[:40]) for name in names[:200]], list[tuple[int, int]]()
    for patterns in _ENDS.items():
        first, second = ([i for i, x in enumerate(folded) if re.fullmatch(p, x)] for p in patterns)
        pairs = [(i, j) for i in first[:9] for j in second[:9]]
        # source_id goes with target_id, not with target_name.
        alike = [p for p in pairs if len({(*re.findall(_THING, folded[i]),) for i in p}) == 1]
        found += alike or pairs[:1]
    return list(dict.fromkeys(found))


def has_word(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name))


def is_directed(word: object, default: bool | None) -> bool | None:
    """Return what a graph file's word or flag says of direction, or else the default."""
    flags = {"true": True, "1": True, "false": False, "0": False}
    return (DIRECTIONS | flags).get(str(word).strip().casefold(), default)


def are_numbered(names: list[str]) -> bool:
    """Return whether names only count, as 0, 1, 2 or 1, 2, 3 do."""
    counts = [str(i) for i in range(len(names) + 1)]
    return len(names) > 1 and names in (counts[:-1], counts[1:])


def names_strength(name: str) -> bool:
    """Return whether a column of that name may well hold weights."""
    return "weight" in words(name) or (len(words(name)) == 1 and has_word(name, _STRENGTH))


def names_category(name: str) -> bool:
    """Return whether numbers under that name label or locate something, rather than measure it."""
    return has_word(name, TIME) or any(re.fullmatch(_CATEGORY, word) for word in words(name)[-1:])


def names_id(name: str) -> bool:
    return fold(name) in IDS or words(name)[-1:] in (["id"], ["ids"])


def is_total(cell: str) -> bool:
    """Return whether a cell labels a row of sums, as "Total:" or "Sum (7)" does."""
    return len(cell) < 40 and re.fullmatch(_TOTAL, " ".join(words(cell))) is not None


def numbered_groups(names: list[str]) -> dict[str, list[int]]:
    """Group the columns whose names differ only by a number, as friend1 and "2nd friend" do."""
    groups: dict[str, list[int]] = {}
    for i, name in enumerate(names):
        if (stem := re.sub("[0-9]+(?:st|nd|rd|th)?", "", name)) != name and fold(stem):
            groups.setdefault(fold(stem), []).append(i)
    return {stem: columns for stem, columns in groups.items() if len(columns) > 1}


def heads_nominations(names: list[str]) -> bool:
    return any(g[0] > 0 and has_word(names[g[0]], NOMINEE) for g in numbered_groups(names).values())


def shape(cell: str) -> str:
    """Replace each run of digits by 0, so that "user17" and "user240" have the same shape."""
    return re.sub(r"\d+", "0", cell)


def about_ends(names: list[str]) -> list[tuple[str, str]]:
    """Find the pairs of names that say the same of both ends, as party1 and party2 do."""
    ones, twos = (
        {fold(re.sub(end, "", name)): name for name in names if re.search(end, name)}
        for end in (f"(?i){_FROM}|1", f"(?i){_TO}|2")
    )
    return [(ones[x], twos[x]) for x in ones if x and x in twos and not has_word(x, TIME)]
