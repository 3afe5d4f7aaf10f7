"""Training on ten times the text under one cap on memory."""

import hashlib
import re
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from lmtools_experiments.benchmarks.ngram import Command

from lmtools.io.writing import atomic_text
from lmtools.pipeline.experiment import Experiment
from lmtools.report.tables import Cell, Table
from lmtools.text.corpus import Corpus, read_corpus
from lmtools.text.vocabulary import BOS, EOS, SPECIAL_WORDS

TITLE = "N-gram training under a cap on memory"

#: The command, with its log on standard output.
LOGGING = (
    sys.executable,
    "-c",
    "import os, runpy; os.dup2(1, 2); runpy.run_module('lmtools', None, '__main__')",
)
_FIXED_WORDS = 20
COLUMNS = ["words", "--memory", "n-grams", "seconds", "CPU s", "peak MB", "temporary MB", "ARPA MB", "SHA-1"]


def run(experiment: Experiment) -> list[Table]:
    corpus = read_corpus([experiment.input("text/nl-laws/train.txt.gz")])
    copies, memory = experiment.options["copies"], experiment.options["memory"]
    words = int(np.count_nonzero(corpus.tokens > EOS))
    with tempfile.TemporaryDirectory(dir=experiment.work) as name:
        texts = [Path(name) / f"{copy}.txt" for copy in range(copies)]
        for copy, path in enumerate(texts):
            write_variant(corpus, copy, path)
        # Nothing is timed that has yet to be compiled.
        timed_ngrams(texts[:1], words, memory)
        rows = [
            timed_ngrams(texts[:1], words, memory),
            timed_ngrams(texts, copies * words, memory),
            timed_ngrams(texts, copies * words, "1T"),
        ]
    seconds = [float(str(row[3])) for row in rows]
    notes = (
        f"Order 4. The first text is `nl-laws`. The larger one adds {copies - 1} variants, in each of which "
        f"all but the {_FIXED_WORDS} commonest words trade places with words of like frequency, and words "
        "seen once are respelled. So its n-grams keep growing at the first text's rate, which those of real "
        f"text do not. Under the cap it took {seconds[1] / seconds[0]:.1f} times as long as the first, or "
        f"{seconds[1] / (copies * words) * 1e6:.2f} seconds a million words. Equal checksums mean identical "
        "ARPA files."
    )
    return [Table("Time, memory and disk", COLUMNS, rows, notes)]


def write_variant(corpus: Corpus, copy: int, path: Path) -> None:
    counts, spellings = corpus.word_counts(), np.array([f"{word} " for word in corpus.vocabulary], object)
    if copy:
        spellings[counts == 1] = [f"{word[:-1]}{copy} " for word in spellings[counts == 1]]
        moved = (len(SPECIAL_WORDS) + np.argsort(-counts[len(SPECIAL_WORDS) :], kind="stable"))[_FIXED_WORDS:]
        bands = np.log2(_FIXED_WORDS + np.arange(len(moved))).astype(int)
        spellings[moved] = spellings[
            moved[np.argsort(bands + np.random.default_rng(copy).random(len(moved)))]
        ]
    spellings[[BOS, EOS]] = "", "\n"
    with atomic_text(path) as stream:
        for part in np.array_split(corpus.tokens, 20):
            stream.write("".join(spellings[part].tolist()))


def timed_ngrams(texts: list[Path], words: int, memory: str, more: Sequence[str] = ()) -> list[Cell]:
    folder = texts[0].parent
    arpa, log = folder / "lm.arpa", folder / "log"
    options = ["--order", "4", "--memory", memory, "--temp-dir", folder, *more, "-o", arpa]
    timing = Command([*LOGGING, "train", "ngram", *texts, *options], stdout=log).run()
    temporary = re.search(r"temporary files took up to (\d+) MB", log.read_text())
    with arpa.open("rb") as stream:
        ngrams = sum(map(int, re.findall(rb"ngram \d=(\d+)", stream.read(200))))
        stream.seek(0)
        checksum = hashlib.file_digest(stream, "sha1").hexdigest()[:10]
    size = arpa.stat().st_size >> 20
    arpa.unlink()
    figures = (timing.seconds, timing.cpu_seconds, timing.megabytes, int(temporary[1]) if temporary else 0)
    return [words, memory, ngrams, *figures, size, checksum]
