"""``sdmtd train``."""

from pathlib import Path

import click

from sdmtd.cli import options
from sdmtd.training import train as training
from sdmtd.training.recipes import RECIPES


@click.command(short_help="Learn a grammar, or continue learning it.")
@click.argument("model", type=options.MODEL)
@options.corpus
@click.option("--recipe", type=click.Choice(RECIPES), help="What to train.")
@options.shorthand("--iterations", "em.iterations", type=int, metavar="N", help="Rounds of EM.")
@click.option("--alignments", metavar="FILE", help="Your own i-j links, in place of our aligner.")
@options.common
def train(flags: options.Flags, model: Path, recipe: str | None, alignments: str | None) -> None:
    """Learns a grammar from parallel text and keeps it in the directory MODEL.

    Run again, with or without the corpus, it continues where it stopped. The model remembers its
    recipe and settings; a change redoes only the stages that depend on it.

    \b
      sdmtd train m --source train.de --target train.en --pretokenized
      sdmtd train m --iterations 5
    """
    request = training.Request(
        flags.optional_corpus(), flags.pretokenized, alignments, recipe, flags.choices()
    )
    with flags.console.progress() as report:
        training.train(model, request, flags.workers, report)
