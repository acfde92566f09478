"""Word links for a corpus, from a stored aligner or from one trained on the spot."""

from collections.abc import Iterator

import numpy as np

from sdmtd.align.aligner import Aligner
from sdmtd.api.batch import Batch, usable_with_warnings
from sdmtd.api.model import StoredModel
from sdmtd.arrays import Array, pick
from sdmtd.engine.passes import Delta, Inputs, Options, Pass, Shard
from sdmtd.formats.pharaoh import format_links
from sdmtd.settings import Settings
from sdmtd.store.database import Reference
from sdmtd.text.corpus import Corpus, Text
from sdmtd.training.alignment import aligner_stage, alignment_shards
from sdmtd.training.runner import Runner
from sdmtd.training.stage import Given

_LEAST_POSTERIOR = 0.01


def _format_posteriors(posteriors: Array, method: str) -> str:
    directions = {"forward": [0], "reverse": [1]}.get(method, [0, 1])
    chosen = np.minimum(posteriors[directions].mean(axis=0), 1)
    links = np.argwhere(chosen >= _LEAST_POSTERIOR).tolist()
    return " ".join(f"{i}-{j}:{chosen[i, j]:.4f}" for i, j in links)


def describe_shard(inputs: Inputs, options: Options, shard: Shard) -> Delta:
    corpus = pick(Corpus, inputs["corpus"]).shard(*shard)
    aligner, method = Aligner.from_arrays(inputs["aligner"]), options["method"]
    if options["posteriors"]:
        lines = [_format_posteriors(grid, method) for grid in aligner.posteriors(corpus)]
    else:
        lines = list(format_links(aligner.links(corpus, method)))
    text = "".join(f"{line}\n" for line in lines).encode()
    return Delta(part={"text": np.frombuffer(text, np.uint8)})


def _train_aligner(batch: Batch, corpus: Reference, settings: Settings) -> Reference:
    stage = aligner_stage(Given(corpus.key), settings)
    Runner(batch.database, batch.database, batch.executor, batch.report, np.inf).run([stage])
    return batch.database.reference(stage.key)


def align(
    batch: Batch, text: Text, model: StoredModel | None, settings: Settings, *, posteriors: bool
) -> Iterator[bytes]:
    """A line for each pair, many to a chunk."""
    corpus = text.in_ids_of(*model.vocabularies) if model else text.corpus
    corpus = usable_with_warnings(corpus, settings.corpus.max_length)
    if not len(corpus.source):
        yield b"\n" * corpus.pair_count
        return
    stored = batch.database.put("corpus", corpus._asdict())
    aligner = model.reference("aligner") if model else _train_aligner(batch, stored, settings)
    options = {"method": settings.align.method, "posteriors": posteriors}
    job = Pass(
        describe_shard, {"corpus": stored, "aligner": aligner}, options, alignment_shards(corpus)
    )
    for outcome in batch.stream("links", job):
        yield outcome.delta.part["text"].tobytes()
