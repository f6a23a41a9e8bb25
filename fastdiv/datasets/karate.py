"""Zachary's karate club (1977), which is small enough to be part of the package."""

import numpy as np

from fastdiv.network import Network

# Each member's friends with a higher number.
_FRIENDS = {
    0: (1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 17, 19, 21, 31),
    1: (2, 3, 7, 13, 17, 19, 21, 30),
    2: (3, 7, 8, 9, 13, 27, 28, 32),
    3: (7, 12, 13),
    4: (6, 10),
    5: (6, 10, 16),
    6: (16,),
    8: (30, 32, 33),
    9: (33,),
    13: (33,),
    14: (32, 33),
    15: (32, 33),
    18: (32, 33),
    19: (33,),
    20: (32, 33),
    22: (32, 33),
    23: (25, 27, 29, 32, 33),
    24: (25, 27, 31),
    25: (31,),
    26: (29, 33),
    27: (33,),
    28: (31, 33),
    29: (32, 33),
    30: (32, 33),
    31: (32, 33),
    32: (33,),
}
_MEMBERS = 34
# The split of Matakos and Gionis, in which members 8 and 9 are not on the side that they joined.
_WITH_INSTRUCTOR = (0, 1, 2, 3, 4, 5, 6, 7, 9, 10, 11, 12, 13, 16, 17, 19, 21)


def karate() -> Network:
    """Return the club, with the exposure -1 on the instructor's side and +1 on the officer's."""
    source, target = np.array([(i, j) for i, friends in _FRIENDS.items() for j in friends]).T
    exposure = np.where(np.isin(np.arange(_MEMBERS), _WITH_INSTRUCTOR), -1.0, 1.0)
    return Network.from_edges(source, target, exposure)
