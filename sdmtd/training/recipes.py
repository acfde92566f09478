"""A recipe names the stages whose outputs make up a model."""

from sdmtd.settings import Settings
from sdmtd.training.alignment import alignment_stages
from sdmtd.training.corpus import corpus_stage
from sdmtd.training.em import em_stages, scoring_stage
from sdmtd.training.extraction import extraction_stage
from sdmtd.training.stage import Given, Stage

RECIPES = ("default", "baseline", "em-costs", "em-conditional")


def plan(
    recipe: str, text: Given, given_links: Given | None, settings: Settings
) -> dict[str, Stage | Given]:
    """A generation's parts by role."""
    corpus = corpus_stage(text, settings)
    aligner, links = alignment_stages(corpus, given_links, settings)
    rules = extraction_stage(corpus, links, settings)
    parts: dict[str, Stage | Given] = {
        "text": text,
        "corpus": corpus,
        "aligner": aligner,
        "links": links,
        "rules": rules,
    }
    iterations = []
    if recipe == "em-conditional":
        iterations = em_stages("conditional", {"corpus": corpus, "rules": rules}, settings)
    elif recipe != "baseline":
        iterations = em_stages(
            "costs", {"corpus": corpus, "rules": rules, "aligner": aligner}, settings
        )
    parts |= {stage.name: stage for stage in iterations}
    expected = iterations[-1] if iterations else None
    if expected:
        parts["expected"] = expected
    return parts | {"conditionals": scoring_stage(rules, expected, settings)}
