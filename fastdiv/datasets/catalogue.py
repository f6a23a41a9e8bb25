"""The names of the public data sets, and where their files come from."""

from typing import NamedTuple

NAMES = (
    "karate",
    "books",
    "blogs",
    "retweets",
    "gun_control",
    "debate",
    "github",
    "facebook",
    "mps",
    "lastfm",
    "pages",
)

HOST = "https://raw.githubusercontent.com"
_SALVAI = "elisabettasalvai/Networks_binary_attributes/d0c1b5af9461e49bd7a0d3863d99d78433545a4a"
_KARATECLUB = "benedekrozemberczki/karateclub/cb46a91df8dcbeb2570debcf6a9d0c518107a2de"
_MCNULTY = "keithmcnulty/ona_book/7883af5542dc799b684a611a96ee730493f0f4ff/docs/data"
_FACEBOOK = "sisaman/pyg-datasets/9a92bf1e84f73b7b24dd745eb14f13e4d1979769/datasets/facebook100"


class Source(NamedTuple):
    """Where a file is published, and the checksum that it must have."""

    address: str  # The path on HOST, pinned to a commit.
    sha256: str


# The keys are paths in the FASTDIV_DATA folder. A graph's file is listed before its nodes table.
FILES = {
    "books/polbooks.gml": Source(
        "aletundo/fluidc-and-fluidcplus/32e75c14ec8b57bf4a9312dd39adb620a05481bf/polbooks.gml",
        "708ff6b0ccea0b94205d4f3b396985bc173a6ef5616f240474895495ef904f09",
    ),
    "blogs/polblogs.gml": Source(
        "gephi/gephi-toolkit-demos/73507a7f7110e6584201fde34c7a1ac5a344cc9a/"
        "src/main/resources/org/gephi/toolkit/demos/polblogs.gml",
        "bd83e3dd2397a57d2252cc212524c21fee6708663136898d4ace523224bdc632",
    ),
    "retweets/edges.txt": Source(
        f"{_SALVAI}/twitter/out_graph.txt",
        "8e16cb562ded137b67dd91102954c8ea51d5839cbe423c092f029a3d24856f06",
    ),
    "retweets/nodes.txt": Source(
        f"{_SALVAI}/twitter/out_community.txt",
        "9b20d405dcb5c80b1f281efc84dda230ef79f7edb0048f15c2a2e82bffaace1e",
    ),
    "gun_control/edges.txt": Source(
        f"{_SALVAI}/gun_control/out_graph.txt",
        "6bcb9b1259c22e7736cad0587f76cefa7345d1cf104a1ee521dfe540b861610c",
    ),
    "gun_control/nodes.txt": Source(
        f"{_SALVAI}/gun_control/out_community.txt",
        "4535282f9bb5beb7a7c9952c6d1125c384ad55689ba932007c25cc1f6224bba8",
    ),
    "debate/edges.txt": Source(
        f"{_SALVAI}/second_debate/out_graph.txt",
        "0c492fa6984e00e7e8bcc9a2083f6c0159ff3a985bfffbe556473d508e8896e8",
    ),
    "debate/nodes.txt": Source(
        f"{_SALVAI}/second_debate/out_community.txt",
        "5b29f6ad93484924d998d1cd53cdcd03d8adbbdc9b165360574804f31738939e",
    ),
    "github/edges.csv": Source(
        f"{_KARATECLUB}/dataset/node_level/github/edges.csv",
        "34c57382246949d1b3b7fa641a8532672001ecae8e9558f0b3c113cc035bd781",
    ),
    "github/nodes.csv": Source(
        f"{_KARATECLUB}/dataset/node_level/github/target.csv",
        "2e733f092fd69ef436c68883907d2c184ded3cb95a89b33e435cbd2f2678355b",
    ),
    "facebook/Berkeley13.mat": Source(
        f"{_FACEBOOK}/Berkeley13.mat",
        "e8bcf00096b9cc18d95d1401ead634c0f5c4303511dc48b5e8056732387ce291",
    ),
    "facebook/Harvard1.mat": Source(
        f"{_FACEBOOK}/Harvard1.mat",
        "1b066bceed71bfe94c11c118bf4a46fbbe5f41b838b7c93c2a5b8afc9a70a460",
    ),
    "facebook/Oklahoma97.mat": Source(
        f"{_FACEBOOK}/Oklahoma97.mat",
        "f70027f37706276f99db4fc1c2c4d4269764ce3e97c8db9e0fac281a48a2dac2",
    ),
    "facebook/USC35.mat": Source(
        f"{_FACEBOOK}/USC35.mat",
        "14b0972a72b2c0a27318172020b1fac8d232d9fc87209e1b1bad5fbc9cc8206f",
    ),
    "facebook/Wisconsin87.mat": Source(
        f"{_FACEBOOK}/Wisconsin87.mat",
        "9e1bc77dd1486cf1b41a1aa38c80a41510c944085d8b8b84ac50f724f9c84e86",
    ),
    "mps/edges.csv": Source(
        f"{_MCNULTY}/mp_edgelist.csv",
        "369080b3ef2166355648aa9bd8bdc86d61d5395e8199f35553dc22aa72a5dc0f",
    ),
    "mps/nodes.csv": Source(
        f"{_MCNULTY}/mp_vertices.csv",
        "51721eb9f9a5762b0cec9c009027cb462ec35684e71988d9efc7278625651472",
    ),
    "lastfm/edges.csv": Source(
        f"{_KARATECLUB}/dataset/node_level/lastfm/edges.csv",
        "4a6f555d2ccbbbaf1aa4f46b10b0e612aa515730a513d3e1ac951e1e4dcd733c",
    ),
    "lastfm/nodes.csv": Source(
        f"{_KARATECLUB}/dataset/node_level/lastfm/target.csv",
        "91f19215f6eca8321feec038bd32900cf13fd4f7e041a9976cf202807c72ac16",
    ),
    "pages/edges.csv": Source(
        f"{_KARATECLUB}/dataset/node_level/facebook/edges.csv",
        "7c50d8f02a75cc0829577814a1fc14535164daa38d79c3612340c9e9cdbd4022",
    ),
    "pages/nodes.csv": Source(
        f"{_KARATECLUB}/dataset/node_level/facebook/target.csv",
        "95987f6c9246f461511673041c88aa20cbd8596bc52b9688fdaab7bd5a720000",
    ),
}


def files_of(name: str) -> list[str]:
    """Return the keys of a data set's files. One that is built in or synthetic has none."""
    return [file for file in FILES if file.startswith(f"{name}/")]
