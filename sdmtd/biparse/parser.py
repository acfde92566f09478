"""The bilingual parser. csrc/include/sdmtd/biparse.h gives its contract."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdmtd.align.lexicon import Lexicon
from sdmtd.arrays import Array
from sdmtd.grammar.table import Table
from sdmtd.native import simd
from sdmtd.native.bridge import Buffer, Struct, call, constant
from sdmtd.settings import ParseSettings
from sdmtd.text.corpus import Corpus

ADDED_RULES = ("glue", "swap", "word_pair", "deletion", "insertion")
"""Rules that are not in the table are numbered by kind, from the table's rule count on."""

STEP = np.dtype(
    [("rule", np.uint32), ("source", np.uint8, 2), ("target", np.uint8, 2), ("children", np.uint32)]
)


class Parses(NamedTuple):
    log_insides: Array
    """By pair and weighting; minus infinity where there is no parse."""
    rules: Array
    """Rule r under weighting w is w * (rule count + added rules) + r. A rule can repeat."""
    counts: Array
    steps: Array
    """The best derivations' steps in pre-order, as bytes of STEP."""
    step_counts: Array


def _log(weight: float) -> float:
    return math.log(weight) if weight > 0 else -math.inf


def parse_costs(corpus: Corpus) -> Array:
    """Rough seconds for each pair, to cut shards by."""
    source_lengths, target_lengths = corpus.lengths()
    return np.asarray(1e-4 + 3e-7 * (source_lengths * target_lengths) ** 1.5)


@dataclass(frozen=True)
class Parser:
    table: Table
    log_weights: Array
    """A row of the table's rules for each weighting."""
    settings: ParseSettings
    lexicon: Lexicon | None = None
    """Without it there are no back-off rules."""

    def _grammar(self) -> Struct:
        if self.log_weights.shape[1:] != (self.table.rule_count,):
            raise ValueError("the weights do not fit the table")
        added = Struct(
            "sd_added_rules",
            log_glue=_log(self.settings.glue),
            log_swap=_log(self.settings.swap),
            lexicon=self.lexicon.native() if self.lexicon and self.settings.backoff else None,
            log_word_pair=_log(self.settings.word_pair),
            log_unlinked=_log(self.settings.unlinked),
            widest_gap=self.settings.widest_gap,
        )
        return Struct(
            "sd_grammar",
            table=self.table.native(),
            log_weights=self.log_weights,
            weighting_count=len(self.log_weights),
            added=added,
        )

    def _search(self, chart: str | None) -> Struct:
        chart = chart or ("exact" if self.settings.exact else "automatic")
        return Struct(
            "sd_search",
            chart=constant(f"SD_CHART_{chart.upper()}"),
            simd=simd.LEVELS.index(simd.chosen()),
            exact_length=self.settings.exact_length,
            beam=self.settings.beam,
            beam_cells=self.settings.beam_cells,
        )

    def parse(
        self,
        corpus: Corpus,
        *,
        least_count: float | None = None,
        derivations: bool = False,
        chart: str | None = None,
    ) -> Parses:
        """Counts are given, above `least_count`, unless that is None.

        `chart` overrides the parser's own choice with "dense", "sparse" or "pruned".
        """
        log_insides = np.empty((corpus.pair_count, len(self.log_weights)))
        step_counts = np.zeros(corpus.pair_count, np.uint32)
        rules, counts, steps = Buffer(), Buffer(), Buffer()
        wanted: dict[str, object] = {"log_insides": log_insides}
        if least_count is not None:
            wanted |= {"rules": rules, "counts": counts, "least_count": least_count}
        if derivations:
            wanted |= {"steps": steps, "step_counts": step_counts}
        results = Struct("sd_parses", **wanted)
        call("sd_biparse", self._grammar(), self._search(chart), corpus.native(), results)
        return Parses(
            log_insides,
            rules.array(np.uint32),
            counts.array(np.float64),
            steps.array(np.uint8),
            step_counts,
        )
