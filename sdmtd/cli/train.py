"""``sdmtd train``."""

from pathlib import Path
from typing import Any

import click

from sdmtd.cli import console, options
from sdmtd.formats.parallel import PairsFile, ReferencedFile
from sdmtd.settings import RECIPES
from sdmtd.training import train as training
from sdmtd.training.intake import Request


def _dev_files(
    source: str | None, targets: tuple[str, ...], pairs: str | None
) -> PairsFile | ReferencedFile | None:
    if bool(source) != bool(targets) or (source and pairs):
        raise click.UsageError(
            "give the dev set as --dev-source and --dev-target, or as --dev-pairs"
        )
    return PairsFile(pairs) if pairs else ReferencedFile(source, targets) if source else None


@click.command(short_help="Learn to translate, or continue learning.")
@click.argument("model", type=options.MODEL)
@options.corpus
@click.option("--dev-source", metavar="FILE", help="Sentences to tune on.  [default: held out]")
@click.option("--dev-target", multiple=True, metavar="FILE", help="Their references. Repeatable.")
@click.option("--dev-pairs", metavar="FILE", help="Both, as lines of 'source ||| target'.")
@click.option("--recipe", type=click.Choice(list(RECIPES)), help="What to train.")
@options.shorthand("--iterations", "em.iterations", type=int, metavar="N", help="Rounds of EM.")
@click.option("--alignments", metavar="FILE", help="Your own i-j links, in place of our aligner.")
@click.option("--lm-text", multiple=True, metavar="FILE", help="More target text. Repeatable.")
@click.option("--lm", metavar="FILE", help="Your own language model, in ARPA format.")
@options.common
def train(flags: options.Flags, model: Path, **given: Any) -> None:
    """Learns a grammar from parallel text and tunes a translator, in the directory MODEL.

    Run again, with or without the corpus, it continues where it stopped. The model remembers its
    recipe and settings; a change redoes only the stages that depend on it.

    \b
      sdmtd train m --source train.de --target train.en --pretokenized
      sdmtd train m --iterations 5
    """
    dev = _dev_files(given.pop("dev_source"), given.pop("dev_target"), given.pop("dev_pairs"))
    request = Request(
        flags.optional_corpus(), flags.pretokenized, dev, choices=flags.choices(), **given
    )
    with console.progress() as report:
        training.train(model, request, flags.workers, report)
