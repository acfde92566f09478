"""A model's tree rules, their export, and the trees of its translations."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from sdmtd.api.model import StoredModel
from sdmtd.arrays import Array, pick
from sdmtd.ghkm import translation
from sdmtd.ghkm.printing import Printer
from sdmtd.ghkm.rules import CLOSE, KINDS, OPEN, VARIABLE, WORD, TreeRules, expected_counts
from sdmtd.grammar.table import NO_RULE
from sdmtd.text.trees import Trees


class TreeGrammar:
    def __init__(self, model: StoredModel) -> None:
        self.model = model
        self.rules = pick(TreeRules, model.part("forests"))
        self.expected = expected_counts(model.part("estimates"))
        self._origins = model.part("rules")["origins"]
        labels = Trees.from_arrays(model.part("trees")).label_names.words
        self.printer = Printer(*model.vocabularies, labels)

    @cached_property
    def features(self) -> dict[str, Array]:
        return translation.features(self.rules, self.expected, self.model.settings.ghkm)

    def trees(self, derivation: Array, words: Sequence[str]) -> Iterator[str]:
        """Of the decoder's rules. There is one for each piece that glue has joined."""
        origins, label = self._origins, self.model.system.copy_label
        copy = [KINDS * label + OPEN, WORD, CLOSE]
        lefts = (
            copy if rule == NO_RULE else self.rules.left(origins[rule])
            for rule in derivation.tolist()
            if rule == NO_RULE or origins[rule] != NO_RULE
        )
        return self.printer.trees(lefts, words)

    def export(self, table_rules: Array, format_name: str) -> Iterator[bytes]:
        """Whole and flat, those that these rules of the decoder complete."""
        origins = self._origins[table_rules]
        chosen = np.sort(origins[origins != NO_RULE])
        variables = self.rules.right_sizes(VARIABLE).astype(np.int32)
        parts = np.maximum(variables - 2, 0)
        features = self.features | {"RuleCount": 1 + parts, "Gaps": variables + parts}
        return self.printer.lines(self.rules, features, chosen, format_name)
