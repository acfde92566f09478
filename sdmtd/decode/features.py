"""The features' names, and their weights before tuning. docs/formats.md defines them."""

from collections.abc import Mapping

import numpy as np

from sdmtd.arrays import Array, Arrays
from sdmtd.text.vocabulary import Vocabulary

Weights = dict[str, float]
"""A feature that is not listed weighs 0."""

DECODER_FEATURES = (
    "LanguageModel",
    "LanguageModel_OOV",
    "WordPenalty",
    "Glue",
    "PassThrough",
    "RuleCount",
    "Gaps",
)
"""In the order of sd_feature."""

INITIAL_WEIGHTS: Mapping[str, float] = {
    "LanguageModel": 1.0,
    "LanguageModel_OOV": 0.0,
    "WordPenalty": -1.6,
    "Glue": -0.2,
    "PassThrough": -100.0,
    "RuleCount": -0.1,
    "Gaps": 0.1,
    "FgivenE": 0.1,
    "LexFgivenE": 0.2,
    "EgivenF": 0.3,
    "LexEgivenF": 0.1,
    "Singleton": -0.1,
    "Doubleton": -0.3,
    "Proposed": 0.1,
    "ForwardOnly": 0.0,
    "ReverseOnly": 0.0,
    "BothWays": 0.0,
    "GivenRoot": 0.1,
    "EmProbability": 0.05,
    "Composed": 0.0,
    "NoSourceWords": 0.0,
    "TreeRule": 0.0,
    "EmEgivenF": 0.1,
    "EmCount": 0.02,
    "EmUnused": -0.7,
}

UNTUNED = ("LanguageModel_OOV", "PassThrough")
"""A word is copied only as a last resort, so a dev set says too little about these."""


def weights_to_arrays(weights: Mapping[str, float]) -> dict[str, Array]:
    values = np.array(list(weights.values()), np.float64)
    return {"names": Vocabulary(list(weights)).to_array(), "values": values}


def weights_from_arrays(arrays: Arrays) -> Weights:
    names = Vocabulary.from_array(arrays["names"]).words
    return dict(zip(names, arrays["values"].tolist(), strict=True))
