"""Prints the alignment error rate (Och and Ney 2003) on sets with gold links.

A set is a folder named NAME-SOURCE-TARGET with train, dev and test text, and with dev.align and
test.align, where i-j is a sure link and i?j a possible one. All three parts are aligned together,
lower-cased. Further arguments go to `sdmtd align`.
"""

import argparse
import tempfile
from pathlib import Path

from measuring import SDMTD, print_table, read_lines, run


def error_rate(found: list[str], gold: list[str]) -> float:
    hits = total = 0
    for line, gold_line in zip(found, gold, strict=False):
        links, possible = set(line.split()), set(gold_line.replace("?", "-").split())
        sure = {link for link in gold_line.split() if "-" in link}
        hits += len(links & sure) + len(links & possible)
        total += len(links) + len(sure)
    return 100 * (1 - hits / total)


def measure(folder: Path, more: list[str]) -> list[str]:
    with tempfile.TemporaryDirectory() as name:
        source, target, links = (Path(name) / part for part in ("source", "target", "links"))
        for path, language in zip((source, target), folder.name.split("-")[-2:], strict=True):
            parts = (read_lines(folder / f"{part}.{language}") for part in ("dev", "test", "train"))
            path.write_text(
                "".join(f"{line.lower()}\n" for part in parts for line in part), "utf-8"
            )
        usage = run(*SDMTD, "align", "--source", source, "--target", target, *more, output=links)
        found = read_lines(links)
    dev, test = read_lines(folder / "dev.align"), read_lines(folder / "test.align")
    figures = error_rate(found, dev), error_rate(found[len(dev) :], test), usage.cpu_seconds
    return [folder.name, *(f"{figure:.1f}" for figure in figures)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", type=Path, nargs="+")
    arguments, more = parser.parse_known_args()
    print_table(
        ["Set", "Dev", "Test", "CPU s"], (measure(folder, more) for folder in arguments.sets)
    )


if __name__ == "__main__":
    main()
