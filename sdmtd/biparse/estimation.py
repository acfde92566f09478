"""The M-steps, and the weights that the next E-step parses with.

`expected` is a row of counts for each weighting, from the last E-step, or None before the first.
"""

import numpy as np

from sdmtd.arrays import Array, Arrays
from sdmtd.grammar.extraction import LOG_FLOOR, Conditionals, ExtractedRules
from sdmtd.settings import EmSettings

_STEPS_PER_OCTAVE = 1024
_LOWEST_OCTAVE = -31


def pack_counts(counts: Array) -> Array:
    """Two bytes a count, on a log scale and within 0.04%, so that every iteration's can be kept."""
    octaves = np.log2(np.maximum(counts, 2.0**_LOWEST_OCTAVE), dtype=np.float32) - _LOWEST_OCTAVE
    return np.asarray(np.rint(np.minimum(octaves * _STEPS_PER_OCTAVE, (1 << 16) - 1)), np.uint16)


def unpack_counts(arrays: Arrays) -> Array:
    """An iteration's expected counts, from its artifact."""
    counts = np.exp2(np.arange(1 << 16) / _STEPS_PER_OCTAVE + _LOWEST_OCTAVE).astype(np.float32)
    counts[0] = 0
    return np.asarray(counts[arrays["expected"]])


def _smoothed(rules: ExtractedRules, expected: Array | None, settings: EmSettings) -> Array:
    """A share of the extracted counts keeps a rule that no parse used from becoming impossible."""
    if expected is None:
        return rules.statistics.counts[np.newaxis]
    return np.asarray(expected + np.float32(settings.smoothing) * rules.statistics.counts)


def conditionals(
    rules: ExtractedRules, expected: Array | None, settings: EmSettings
) -> Conditionals:
    """Rules with gaps are re-estimated and the others keep their extracted values.

    With two rows this is Huang and Zhou's (2009) Eq. 13 and 14. The two kinds of rule never share
    a side, so one normalisation serves both.
    """
    smoothed = _smoothed(rules, expected, settings)
    counts = np.where(rules.table.gaps > 0, smoothed, rules.statistics.counts)
    return rules.conditionals(counts[0], counts[-1])


def conditional_weights(
    rules: ExtractedRules, expected: Array | None, settings: EmSettings
) -> Array:
    """Two weightings: P(target | source) and P(source | target)."""
    return np.stack(conditionals(rules, expected, settings), dtype=np.float64)


def _log_size_factors(rules: ExtractedRules) -> Array:
    """c_size(s) ** (s - 1) by s, where c_size is the extracted rules' distribution of sizes."""
    mass = np.bincount(rules.table.terminals, rules.statistics.counts)
    shares = np.where(mass > 0, mass / mass.sum(), 1)
    return np.asarray(np.maximum(np.arange(len(mass)) - 1, 0) * np.log(shares))


def combined_weights(rules: ExtractedRules, expected: Array | None, settings: EmSettings) -> Array:
    """One weighting, after Cmejrek, Zhou and Xiang (2009), sections 3 and 6.4: the product of the
    joint, both conditionals, both lexical weights and the size factor, each to its exponent."""
    statistics = rules.statistics
    counts = _smoothed(rules, expected, settings).mean(axis=0)
    joint = counts / np.float32(max(counts.sum(dtype=np.float64), 1e-30))
    weights = np.log(np.maximum(joint, np.float32(np.exp(LOG_FLOOR))))
    weights *= settings.joint_exponent
    weights += settings.conditional_exponent * np.add(*conditionals(rules, expected, settings))
    weights += settings.lexical_exponent * (
        statistics.lexical_target_given_source + statistics.lexical_source_given_target
    )
    size_factors = (settings.size_exponent * _log_size_factors(rules)).astype(np.float32)
    weights += size_factors[rules.table.terminals]
    return np.asarray(weights[np.newaxis], np.float64)
