"""A recipe names the stages whose outputs make up a model."""

from collections.abc import Mapping

from sdmtd.settings import Settings
from sdmtd.training.alignment import alignment_stages
from sdmtd.training.corpus import corpus_stage
from sdmtd.training.em import em_stages
from sdmtd.training.extraction import extraction_stage
from sdmtd.training.holdout import holdout_stages
from sdmtd.training.language_model import language_model_stage
from sdmtd.training.scoring import choice_stages, scoring_stage
from sdmtd.training.stage import Given, Stage
from sdmtd.training.tuning import initial_weights_stage, tuning_stage

Parts = dict[str, Stage | Given]
"""A generation's parts by role."""


def _iterations(
    recipe: str, corpus: Stage, rules: Stage, aligner: Stage, settings: Settings
) -> list[Stage]:
    if recipe == "baseline":
        return []
    if recipe == "em-conditional":
        return em_stages("conditional", {"corpus": corpus, "rules": rules}, settings)
    return em_stages("costs", {"corpus": corpus, "rules": rules, "aligner": aligner}, settings)


def _tuned_parts(system: Parts, rules: Stage, iterations: list[Stage], settings: Settings) -> Parts:
    """The extracted rules are tuned at length. Each iteration's then start from those weights."""

    def tune(name: str, conditionals: Stage, weights: Stage, rounds: int) -> Stage:
        return tuning_stage(
            name, system | {"conditionals": conditionals}, weights, rounds, settings
        )

    extracted = scoring_stage(rules, iterations, 0, settings)
    first = tune(
        "tune", extracted, initial_weights_stage(settings, jitter=True), settings.tune.rounds
    )
    if not iterations:
        return {"conditionals": extracted, "weights": first}
    tuned = [
        tune(
            f"retune-{n}",
            scoring_stage(rules, iterations, n, settings),
            first,
            settings.tune.retune_rounds,
        )
        for n in range(1, len(iterations) + 1)
    ]
    weights, conditionals = choice_stages(rules, iterations, tuned, settings)
    kept = {stage.name: stage for stage in (first, *tuned)}
    return {**kept, "weights": weights, "conditionals": conditionals}


def plan(recipe: str, given: Mapping[str, Given], hold_out: bool, settings: Settings) -> Parts:
    """`given` has the "text" and any of "links", "dev", "lm_text" and "lm"."""
    text, dev = given["text"], given.get("dev")
    corpus = corpus_stage(text, settings)
    aligner, links = alignment_stages(corpus, given.get("links"), settings)
    parts: Parts = {"text": text, "usable": corpus, "aligner": aligner, "links": links}
    if hold_out:
        corpus, parts["dev"] = holdout_stages(text, corpus)
    elif dev and settings.tune.rounds:
        parts["dev"] = dev
    rules = extraction_stage(corpus, links, settings)
    lm = given.get("lm") or language_model_stage(text, corpus, given.get("lm_text"), settings)
    iterations = _iterations(recipe, corpus, rules, aligner, settings)
    parts |= {"corpus": corpus, "rules": rules, "lm": lm}
    parts |= {stage.name: stage for stage in iterations}
    if "dev" in parts:
        system = {role: parts[role] for role in ("text", "rules", "lm", "dev")}
        return parts | _tuned_parts(system, rules, iterations, settings)
    number = min(settings.em.use_iteration or len(iterations), len(iterations))
    return parts | {
        "conditionals": scoring_stage(rules, iterations, number, settings),
        "weights": initial_weights_stage(settings, jitter=False),
    }
