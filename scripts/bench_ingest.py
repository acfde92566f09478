"""Compares ingesting text with training on it from scratch: the cost of the last 1% of a corpus,
and the BLEU after its first half and five batches of a tenth. Full passes are turned off."""

import json
import tempfile
from pathlib import Path

from measuring import SDMTD, Usage, corpus_arguments, print_table, read_lines, run, settings


def main() -> None:
    parser = corpus_arguments(__doc__)
    for name in ("dev-source", "dev-target", "test-source", "test-target"):
        parser.add_argument(f"--{name}", type=Path, required=True)
    parser.add_argument("--workers", default="1")
    arguments = parser.parse_args()
    pairs = list(zip(read_lines(arguments.source), read_lines(arguments.target), strict=True))
    work = Path((folder := tempfile.TemporaryDirectory()).name)

    def learn(command: str, model: str, start: int, end: int, *more: object) -> Usage:
        """From these hundredths of the corpus."""
        part = pairs[len(pairs) * start // 100 : len(pairs) * end // 100]
        (work / "part").write_text("".join(f"{s} ||| {t}\n" for s, t in part), "utf-8")
        corpus = "--pairs", work / "part", "--pretokenized", "--workers", arguments.workers
        return run(*SDMTD, command, work / model, *corpus, *more)

    def train(model: str, end: int) -> Usage:
        dev = "--dev-source", arguments.dev_source, "--dev-target", arguments.dev_target
        return learn("train", model, 0, end, *dev, *settings("ingest.full_pass_growth=1000"))

    def bleu(model: str) -> str:
        test = "--source", arguments.test_source, "--reference", arguments.test_target
        run(*SDMTD, "evaluate", work / model, *test, "--json", output=work / "scores")
        return f"{json.loads((work / 'scores').read_text())['bleu']:.2f}"

    def translated(model: str, words: list[str]) -> int:
        (work / "words").write_text("".join(f"{word}\n" for word in words), "utf-8")
        plain = settings("decode.respell=false")
        run(
            *SDMTD,
            "translate",
            work / model,
            "--input",
            work / "words",
            "--json",
            *plain,
            output=work / "out",
        )
        return sum(
            not json.loads(line)["features"]["PassThrough"] for line in read_lines(work / "out")
        )

    with folder:
        cut = len(pairs) * 99 // 100
        seen, last = (
            {word for source, _ in part for word in source.split()}
            for part in (pairs[:cut], pairs[cut:])
        )
        fresh = sorted(last - seen)
        rows = [["Train on 99%", train("most", 99).cpu_seconds, bleu("most")]]
        before = translated("most", fresh)
        rows.append(
            ["Ingest the last 1%", learn("ingest", "most", 99, 100).cpu_seconds, bleu("most")]
        )
        print(
            f"Of its {len(fresh)} new words, {before} had a rule before and "
            f"{translated('most', fresh)} after.\n"
        )
        rows.append(["Train on half", train("half", 50).cpu_seconds, bleu("half")])
        tenths = [learn("ingest", "half", start, start + 10) for start in range(50, 100, 10)]
        rows.append(
            ["Ingest five tenths", sum(usage.cpu_seconds for usage in tenths), bleu("half")]
        )
        rows.append(["Train on all", train("all", 100).cpu_seconds, bleu("all")])
    print_table(["Step", "CPU s", "Test BLEU"], ([a, f"{b:.1f}", c] for a, b, c in rows))


if __name__ == "__main__":
    main()
