"""``sdmtd parse``."""

import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import click

from sdmtd import log
from sdmtd.api.batch import open_batch, read_corpus
from sdmtd.api.model import StoredModel
from sdmtd.api.parsing import Grammar, Parse, Parsing
from sdmtd.api.tree_grammar import TreeGrammar
from sdmtd.api.tree_parsing import derivations
from sdmtd.cli import console, options, output, parses
from sdmtd.cli.flags import Flags
from sdmtd.native import simd
from sdmtd.settings import Settings
from sdmtd.text.trees import MOST_NODES


def _parse_trees(
    flags: Flags,
    model: StoredModel,
    alignments: str | None,
    settings: Settings,
    describe: Callable[[Parse], str],
) -> None:
    files = flags.parsed_corpus()
    with (
        console.progress(prints_results=True) as report,
        open_batch(flags.workers, report) as batch,
        output.opened() as stream,
    ):
        for result in derivations(batch, TreeGrammar(model), files, alignments, settings):
            stream.write(f"{describe(result)}\n".encode())


@click.command(short_help="Parse both sides of each pair at once.")
@click.argument("model", type=options.MODEL, required=False)
@options.corpus
@options.trees
@click.option(
    "--grammar",
    "rules",
    type=options.FILE,
    metavar="FILE",
    help="Rules in cdec's format, in place of MODEL.",
)
@click.option(
    "--weights", type=options.FILE, metavar="FILE", help="Its features' weights.  [default: all 1]"
)
@options.shorthand("--exact", "parse.exact", is_flag=True, help="Turn all pruning off.")
@click.option(
    "--counts", type=options.FILE, metavar="FILE", help="Write the rules' expected counts there."
)
@click.option(
    "--tree/--no-tree", default=None, help="Draw the derivations.  [default: on a terminal]"
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a pair.")
@options.common
def parse(
    flags: Flags,
    model: Path | None,
    alignments: str | None,
    rules: str | None,
    weights: str | None,
    counts: str | None,
    tree: bool | None,
    as_json: bool,
) -> None:
    """Prints each pair's log inside score and best derivation, or an empty line if it has none.

    \b
      sdmtd parse m --source dev.de --target dev.en
      sdmtd parse m --source dev.de --trees dev.en.tree
      sdmtd parse --grammar rules.txt --pairs pairs.txt --exact --counts counts.txt --json
    """
    if (model is None) == (rules is None) or (weights and not rules):
        raise click.UsageError("give either MODEL, or --grammar with any --weights")
    sys.setrecursionlimit(10 * MOST_NODES)  # a derivation can be a rule deep for each word or node
    draws = sys.stdout.isatty() if tree is None else tree
    describe = parses.as_json if as_json else parses.as_tree if draws else parses.as_text
    simd.chosen()
    started = time.process_time()
    stored = StoredModel(model) if model else None
    settings = (stored.settings if stored else Settings()).replaced(flags.choices())
    if flags.trees or alignments:
        if not (stored and stored.has_trees) or counts:
            raise click.UsageError(
                "--trees needs a MODEL of the recipe ghkm, and gives no --counts"
            )
        _parse_trees(flags, stored, alignments, settings, describe)
        return
    text = read_corpus(stored, flags.corpus(), pretokenized=flags.pretokenized)
    with ExitStack() as stack:
        report = stack.enter_context(console.progress(prints_results=True))
        batch = stack.enter_context(open_batch(flags.workers, report))
        counts_stream = stack.enter_context(output.opened(counts)) if counts else None
        if stored:
            grammar = Grammar.of_model(batch, stored, settings)
        else:
            grammar = Grammar.of_file(batch, str(rules), weights, settings)
        parsing = Parsing(batch, grammar, text, count=counts is not None)
        loaded, parsed = time.process_time(), 0
        with output.opened() as stream:
            for result in parsing.parses():
                stream.write(f"{describe(result)}\n".encode())
                parsed += result.log_inside is not None
        parsing_seconds = parsing.worker_seconds + time.process_time() - loaded
        if counts_stream:
            for chunk in parsing.format_counts():
                counts_stream.write(chunk)
    log.info(
        "done",
        pairs=text.corpus.pair_count,
        parsed=parsed,
        loading_cpu_seconds=round(loaded - started, 3),
        parsing_cpu_seconds=round(parsing_seconds, 3),
    )
