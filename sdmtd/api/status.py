"""What a model holds and how far its training has come. Safe to ask while it trains."""

from pathlib import Path
from typing import Any

from sdmtd.store import generations
from sdmtd.store.database import FORMAT_VERSION
from sdmtd.store.directory import ModelDirectory
from sdmtd.training.order import Order
from sdmtd.training.runner import record_name
from sdmtd.training.train import is_unfinished


def status(path: Path) -> dict[str, Any]:
    """docs/commands.md lists the keys."""
    directory = ModelDirectory(path)
    running = directory.is_being_written()
    snapshot = directory.store().read()
    order, generation = Order.load(snapshot), generations.current(snapshot)
    unfinished = generation is None or is_unfinished(snapshot)
    imported = (
        generation if generation and generation.recipe == "imported" and not unfinished else None
    )
    planned = order.stages() if order else []
    records = [record for stage in planned if (record := snapshot.record(record_name(stage.key)))]
    facts = {name: value for record in records for name, value in record.items()}
    if imported:
        facts |= {
            "rules": len(snapshot.artifact(imported.parts["rules"])["anchors"]),
            "best_bleu": None,
        }
    iterations = [record for record in records if "log_likelihood" in record]
    scores = facts.get("bleu_by_iteration", {})
    return {
        "state": "training" if running else "interrupted" if unfinished else "ready",
        "format_version": FORMAT_VERSION,
        "recipe": imported.recipe if imported else order.recipe if order else None,
        "generation": generation.number if generation else 0,
        "pairs": facts.get("pairs", 0),
        "held_out": facts.get("held_out", 0),
        "skipped": facts.get("skipped", {}),
        "skipped_lines": facts.get("skipped_lines", {}),
        "rules": facts.get("rules", 0),
        "proposed_rules": facts.get("proposed_rules", 0),
        "dev_bleu": facts.get("best_bleu"),
        "chosen_iteration": facts.get("chosen_iteration"),
        "progress": directory.read_progress(),
        "stages_planned": len(planned),
        "stages": [
            {
                name: record[name]
                for name in ("name", "cpu_seconds", "wall_seconds", "bleu")
                if name in record
            }
            for record in records
        ],
        "iterations": [record | {"dev_bleu": scores.get(record["name"])} for record in iterations],
        "settings": imported.settings if imported else order.settings.values("") if order else {},
    }
