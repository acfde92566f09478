"""What a model holds and how far its training has come. Safe to ask while it trains."""

from pathlib import Path
from typing import Any

from sdmtd.store import generations
from sdmtd.store.database import FORMAT_VERSION
from sdmtd.store.directory import ModelDirectory
from sdmtd.training.order import Order
from sdmtd.training.runner import record_name


def status(path: Path) -> dict[str, Any]:
    """docs/commands.md lists the keys."""
    directory = ModelDirectory(path)
    running = directory.is_being_written()
    snapshot = directory.store().read()
    order, generation = Order.load(snapshot), generations.current(snapshot)
    planned = order.stages() if order else []
    records = [record for stage in planned if (record := snapshot.record(record_name(stage.key)))]
    facts = {name: value for record in records for name, value in record.items()}
    parts = {role: node.key for role, node in order.parts().items()} if order else {}
    finished = generation is not None and generation.parts == parts
    return {
        "state": "training" if running else "ready" if finished else "interrupted",
        "format_version": FORMAT_VERSION,
        "recipe": order.recipe if order else None,
        "generation": generation.number if generation else 0,
        "pairs": facts.get("pairs", 0),
        "skipped": facts.get("skipped", {}),
        "skipped_lines": facts.get("skipped_lines", {}),
        "rules": facts.get("rules", 0),
        "progress": directory.read_progress(),
        "stages_planned": len(planned),
        "stages": [
            {name: record[name] for name in ("name", "cpu_seconds", "wall_seconds")}
            for record in records
        ],
        "iterations": [record for record in records if "log_likelihood" in record],
        "settings": order.settings.values("") if order else {},
    }
