"""The stages that give the rules their conditional probabilities, and choose an EM iteration."""

from collections.abc import Sequence

import numpy as np

from sdmtd.biparse import estimation
from sdmtd.grammar.extraction import ExtractedRules
from sdmtd.settings import Settings
from sdmtd.training.stage import Context, Output, Stage


def _score(context: Context) -> Output:
    """The artifact also has the iteration that it is from, which is 0 for none."""
    iteration = context.options["iteration"]
    if "choice" in context.references:
        iteration = int(context.load("choice")["iteration"][0])
    expected = estimation.unpack_counts(context.load(f"em-{iteration}")) if iteration else None
    rules = ExtractedRules.from_arrays(context.load("rules"))
    conditionals = estimation.conditionals(rules, expected, context.settings.em)
    return Output({**conditionals._asdict(), "iteration": np.array([iteration])})


def _choose(context: Context) -> Output:
    """The artifact is the chosen iteration's weights, and its number."""
    tuned = [context.load(str(number)) for number in range(1, len(context.references) + 1)]
    scores = [round(float(weights["bleu"][0]), 2) for weights in tuned]
    chosen = context.options["iteration"] or int(np.argmax(scores)) + 1
    facts = {
        "chosen_iteration": chosen,
        "best_bleu": scores[chosen - 1],
        "bleu_by_iteration": scores,
    }
    return Output({**tuned[chosen - 1], "iteration": np.array([chosen])}, facts)


def scoring_stage(
    rules: Stage, iterations: Sequence[Stage], number: int, settings: Settings
) -> Stage:
    """From that iteration's expected counts, or with 0 from the extracted counts."""
    if not number:
        return Stage("score", _score, {"rules": rules}, options={"iteration": 0})
    inputs = {"rules": rules, f"em-{number}": iterations[number - 1]}
    return Stage(
        f"score-{number}", _score, inputs, settings.values("em.smoothing"), {"iteration": number}
    )


def choice_stages(
    rules: Stage, iterations: Sequence[Stage], tuned: Sequence[Stage], settings: Settings
) -> tuple[Stage, Stage]:
    """The weights and the conditionals of the iteration that translates the dev set best."""
    candidates = {str(number): stage for number, stage in enumerate(tuned, 1)}
    choice = Stage("choose", _choose, candidates, options={"iteration": settings.em.use_iteration})
    inputs = {"rules": rules, "choice": choice} | {stage.name: stage for stage in iterations}
    return choice, Stage(
        "score-chosen", _score, inputs, settings.values("em.smoothing"), {"iteration": 0}
    )
