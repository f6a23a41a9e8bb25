"""Load the pickles that earlier releases wrote."""

import pickle

import pandas as pd
import pytest


def unpickle_from_pandas_3(path):
    """Load a pickle that holds tables of pandas 3, or skip the rest of the test."""
    if int(pd.__version__.split(".")[0]) < 3:
        pytest.skip("pandas does not support the pickles of its later releases")
    return pickle.loads(path.read_bytes())
