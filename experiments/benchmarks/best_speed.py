"""How the time, memory and disk of `lmtools train best` grow with the text."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
from lmtools_experiments.benchmarks.ngram import Command
from lmtools_experiments.benchmarks.ngram_large import write_variant
from lmtools_experiments.common.text_sets import text_paths

from lmtools.io.errors import PathLike
from lmtools.pipeline.experiment import LMTOOLS, Experiment
from lmtools.report.tables import Cell, Table
from lmtools.text.corpus import read_corpus
from lmtools.text.vocabulary import EOS

TITLE = "The best model on ever more text"


def run(experiment: Experiment) -> list[Table]:
    (train, dev, _), options = text_paths(experiment, "nl-parliament"), experiment.options
    corpus = read_corpus([train])
    words = int(np.count_nonzero(corpus.tokens > EOS))
    rows: list[list[Cell]] = []
    with tempfile.TemporaryDirectory(dir=experiment.work) as name:
        text, variant, model, line = (Path(name, each) for each in ("text", "variant", "model", "line"))
        line.write_text("dat is een goede vraag\n")

        def measured(program: list[PathLike], source: Path, *more: str) -> list[Cell]:
            arguments: list[PathLike] = [source, "--lang", "nl", "--dev", dev, *more, "-o", model]
            timing = Command([*program, "train", "best", *arguments], stdout=Path(name, "tables")).run()
            opening = min(Command([*program, "ppl", model, line]).run() for _ in range(2))
            size = sum(path.stat().st_size for path in model.rglob("*") if path.is_file()) >> 20
            shutil.rmtree(model)
            return [timing.seconds, timing.cpu_seconds, timing.megabytes, size, opening.seconds]

        # Nothing is timed that has yet to be compiled.
        measured([*LMTOOLS], line)
        if options["peer"]:
            rows.append([options["peer_name"], words, *measured([options["peer"]], train)])
        for copies in range(1, max(options["copies"]) + 1):
            write_variant(corpus, copies - 1, variant)
            with text.open("ab") as stream:
                stream.write(variant.read_bytes())
            if copies in options["copies"]:
                figures = measured([*LMTOOLS], text, "--memory", options["memory"])
                rows.append([f"--memory {options['memory']}", copies * words, *figures])
    columns = ["run", "words", "seconds", "CPU s", "peak MB", "model MB", "seconds to score a line"]
    notes = (
        "The first text is `nl-parliament`. The others add variants of it, made as for `bench-ngram-large`, "
        "whose n-grams keep growing faster than those of real text. A line is scored by `lmtools ppl`."
    )
    return [Table("Time, memory and size", columns, rows, notes)]
