"""``sdmtd evaluate``."""

import json
from pathlib import Path

import click

from sdmtd.api import evaluation
from sdmtd.api.model import StoredModel
from sdmtd.api.translating import Outcome, Translator
from sdmtd.cli import console, options
from sdmtd.formats.parallel import ReferencedFile


def _translate(flags: options.Flags, model: StoredModel, lines: list[str]) -> list[str]:
    translator = Translator.of_model(model, flags.choices())
    translations = []
    with console.progress() as report:

        def deliver(number: int, outcome: Outcome) -> None:
            translations.append(" ".join(outcome.result()[0].words))
            report("translate", number, len(lines))

        translator.stream(lines, 1, flags.workers, deliver)
    return translations


@click.command(short_help="Score a model's translations of a test set.")
@click.argument("model", type=options.MODEL)
@click.option("--source", required=True, metavar="FILE", help="The sentences to translate.")
@click.option(
    "--reference",
    "references",
    required=True,
    multiple=True,
    metavar="FILE",
    help="Their translations. Repeat it for more.",
)
@click.option("--against", type=options.MODEL, metavar="MODEL", help="Compare with another model.")
@options.pop_limit
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@options.common
def evaluate(
    flags: options.Flags,
    model: Path,
    source: str,
    references: tuple[str, ...],
    against: Path | None,
    as_json: bool,
) -> None:
    """Prints BLEU and chrF with sacreBLEU's signatures, and with --against a paired bootstrap.

    \b
      sdmtd evaluate m --source test.de --reference test.en --against other
    """
    ours, theirs = StoredModel(model), StoredModel(against) if against else None
    sources, wanted = evaluation.read_test_set(ReferencedFile(source, references))
    translations = _translate(flags, ours, sources)
    result = evaluation.score(translations, wanted)
    lines = [
        f"BLEU  {result['bleu']:6.2f}  {result['bleu_signature']}",
        f"chrF  {result['chrf']:6.2f}  {result['chrf_signature']}",
    ]
    if theirs:
        others, seed = (
            _translate(flags, theirs, sources),
            ours.settings.replaced(flags.choices()).train.seed,
        )
        other = result["against"] = evaluation.score(others, wanted)
        result["p_value"] = evaluation.p_value(translations, others, wanted, seed)
        lines.append(
            f"{against} has BLEU {other['bleu']:.2f} and chrF {other['chrf']:.2f}; "
            f"p = {result['p_value']:.3f} for the difference in BLEU"
        )
    click.echo(json.dumps(result) if as_json else "\n".join(lines))
