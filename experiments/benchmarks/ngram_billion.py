"""`lmtools train ngram` on up to a billion words, with Dask workers."""

import tempfile
from pathlib import Path

import numpy as np
from lmtools_experiments.benchmarks.ngram_large import COLUMNS, timed_ngrams, write_variant

from lmtools.io.requirements import require_module
from lmtools.pipeline.experiment import Experiment
from lmtools.report.tables import Table
from lmtools.text.corpus import read_corpus
from lmtools.text.vocabulary import EOS

TITLE = "N-gram training on a billion words"


def run(experiment: Experiment) -> list[Table]:
    corpus, options = read_corpus([experiment.input("text/nl-laws/train.txt.gz")]), experiment.options
    words, prune = int(np.count_nonzero(corpus.tokens > EOS)), ["--prune", *map(str, options["prune"])]
    cluster = require_module("distributed", "cluster").LocalCluster(
        n_workers=options["workers"], threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, tempfile.TemporaryDirectory(dir=experiment.work) as name:
        texts = [Path(name, f"{copy}.txt") for copy in range(max(options["copies"]))]
        for copy, path in enumerate(texts):
            write_variant(corpus, copy, path)
        more = [*prune, "--cluster", cluster.scheduler_address]
        # The first run compiles, and is left out.
        _, *rows = (
            timed_ngrams(texts[:copies], copies * words, options["memory"], more)
            for copies in (1, *options["copies"])
        )
    notes = (
        f"Order 4 with `{' '.join(prune)}`, so that the ARPA fits on the disk too; all n-grams are counted. "
        f"The texts are made as for `bench-ngram-large`. {options['workers']} Dask workers on the same "
        "machine do the counting. CPU time and memory are those of the command, without the workers."
    )
    return [Table("Growth of time, memory and disk", COLUMNS[:-1], [row[:-1] for row in rows], notes)]
