"""``sdmtd export``."""

from pathlib import Path

import click

from sdmtd.api.export import EXPORTS
from sdmtd.api.model import StoredModel
from sdmtd.cli import options, output


@click.command(short_help="Write a part of a model as text.")
@click.argument("model", type=options.MODEL)
@click.argument("part", type=click.Choice(list(EXPORTS)))
@click.option("--format", type=click.Choice(["cdec"]), expose_value=False, help="Of the grammar.")
@click.option("-o", "--output", "path", default="-", metavar="FILE", help="Where to write it.")
@options.common
def export(flags: options.Flags, model: Path, part: str, path: str) -> None:
    """Writes a part of MODEL as text. Equal models give equal bytes.

    \b
      sdmtd export m grammar -o grammar.gz
      sdmtd export m alignments | head
    """
    flags.choices()
    chunks = EXPORTS[part](StoredModel(model))
    with output.opened(path) as stream:
        for chunk in chunks:
            stream.write(chunk)
