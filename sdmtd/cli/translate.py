"""``sdmtd translate``."""

from pathlib import Path

import click

from sdmtd import log
from sdmtd.api.model import StoredModel
from sdmtd.api.translating import Outcome, Translation, Translator
from sdmtd.cli import options, output
from sdmtd.cli.flags import Flags
from sdmtd.errors import SdmtdError
from sdmtd.formats.grammars import escape
from sdmtd.formats.lines import read_lines_leniently


def _as_nbest(number: int, translation: Translation) -> str:
    text = " ".join(
        escape(word) if word.endswith("|||") else word for word in translation.text.split()
    )
    features = " ".join(f"{name}={value:.6f}" for name, value in translation.features.items())
    return f"{number - 1} ||| {text} ||| {features} ||| {translation.score:.6f}\n"


def _as_json(number: int, translations: list[Translation], nbest: bool) -> str:
    described = [
        {key: value for key, value in vars(t).items() if value is not None} for t in translations
    ]
    record = {"line": number, **described[0], **({"nbest": described} if nbest else {})}
    return output.as_json(record) + "\n"


@click.command(short_help="Translate text, line by line.")
@click.argument("model", type=options.MODEL)
@click.option(
    "--input",
    "path",
    default="-",
    type=options.FILE,
    metavar="FILE",
    help="In place of standard input.",
)
@click.option(
    "--nbest", type=click.IntRange(1, 10**6), metavar="N", help="List the N best of each."
)
@options.encoding
@options.pop_limit
@options.risk
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
@options.common
def translate(
    flags: Flags,
    model: Path,
    path: str,
    nbest: int | None,
    combine: Path | None,
    as_json: bool,
) -> None:
    """Translates each line as soon as it arrives.

    \b
      sdmtd translate m < test.de > test.out
      echo "wo ist der bahnhof ?" | sdmtd translate m --nbest 5
    """
    translator = Translator(
        StoredModel(model), flags.choices(), StoredModel(combine) if combine else None
    )
    with output.opened() as stream:

        def deliver(number: int, outcome: Outcome) -> None:
            try:
                translations = outcome.result()
            except (MemoryError, SdmtdError):
                log.warning(
                    "line skipped: out of memory; lower --pop-limit or --nbest", line=number
                )
                translations = translator.translate("")
            if as_json:
                text = _as_json(number, translations, bool(nbest))
            elif nbest:
                text = "".join(_as_nbest(number, translation) for translation in translations)
            else:
                text = translations[0].text + "\n"
            stream.write(text.encode())
            stream.flush()

        translator.stream(
            read_lines_leniently(flags.file(path)), nbest or 1, flags.workers, deliver
        )
