"""Lattice rescoring beside Kaldi: the same results, in less time."""

import statistics
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from lmtools_experiments.benchmarks.lattice_peer import KaldiPeer
from numpy.typing import NDArray

from lmtools.graph.kaldi.programs import has_kaldi
from lmtools.io.keyed import read_transcripts
from lmtools.io.reading import read_fields
from lmtools.io.symbols import SymbolTable
from lmtools.io.writing import write_lines
from lmtools.lattice.formats.archives import read_lattices
from lmtools.lattice.lattice import Lattice
from lmtools.lattice.oracle import oracle_transcripts
from lmtools.lattice.rescoring.graph_lm import GraphLM
from lmtools.lattice.rescoring.replacing import MAX_EXACT_ARCS, rescore_lattices
from lmtools.models.best.training import train_best
from lmtools.ngram.estimation.in_memory import train_ngram
from lmtools.ngram.interface import LanguageModel, States
from lmtools.ngram.loading import load_backoff_model, load_model, write_model
from lmtools.pipeline.experiment import LMTOOLS, Experiment, Measurement, measure
from lmtools.pipeline.steps import Steps
from lmtools.report.tables import Cell, Table
from lmtools.scoring.tuning import best_transcripts, tune_weights
from lmtools.scoring.wer import score_transcripts
from lmtools.text.corpus import read_corpus

TITLE = "Lattices beside Kaldi"

_SETS = ("dev", "test")
_TEXTS = ("nl-parliament", "nl-press", "nl-tatoeba")


def run(experiment: Experiment) -> list[Table]:
    texts = [experiment.input(f"text/{name}/train.txt.gz") for name in _TEXTS]
    models = Steps(experiment.work).run("models", partial(_train, experiment, texts), texts)
    bench = _Bench(experiment, models)
    beside_kaldi = experiment.options["kaldi"] and has_kaldi()
    peer = KaldiPeer(experiment, models / "4gram.arpa") if beside_kaldi else None
    speed = bench.speed(peer)
    beside = [peer.agreement(bench.first_pass["test"], bench.rescored["test"])] if peer else []
    return [bench.agreement(peer), *beside, speed, bench.pruning()]


def _train(experiment: Experiment, texts: Sequence[Path], folder: Path) -> None:
    model = train_ngram(read_corpus(texts), order=4)
    write_model(model, folder / "4gram.arpa")
    write_model(model, folder / "4gram")
    write_model(load_backoff_model(experiment.input("kaldi-nl/first-pass.arpa.gz")), folder / "first-pass")
    said = read_transcripts(experiment.input("speech/nl-read/dev/text")).values()
    write_lines(folder / "dev.txt", map(" ".join, said))
    dev = read_corpus([folder / "dev.txt"])
    write_model(train_best(texts, "nl", dev, workers=experiment.workers).model, folder / "best")


class _Unmerged(LanguageModel):
    """A model's scores, with a checksum of the whole prefix in the state: the worst case for rescoring."""

    def __init__(self, model: LanguageModel) -> None:
        self.vocabulary, self._model, self.queries = model.vocabulary, model, 0

    def start_state(self) -> NDArray[np.int32]:
        return np.append(self._model.start_state(), np.int32(1))

    def advance(self, states: States, words: NDArray[np.int32]) -> tuple[NDArray[np.float64], States]:
        self.queries += len(words)
        scores, after = self._model.advance(states[:, :-1], words)
        return scores, np.column_stack([after, states[:, -1] * np.int32(1_000_003) + words])


class _Bench:
    def __init__(self, experiment: Experiment, models: Path) -> None:
        self.experiment, self.models = experiment, models
        self.system = experiment.input("kaldi-nl")
        self.words = SymbolTable.read(self.system / "words.txt")
        self.references = {s: read_transcripts(experiment.input(f"speech/nl-read/{s}/text")) for s in _SETS}
        self.first_pass = {s: list(read_lattices(self.system / s, self.words)) for s in _SETS}
        self.old_arpa = load_backoff_model(self.system / "first-pass.arpa.gz")
        self.old_lm, self.new_lm = GraphLM.of(self.old_arpa), load_model(models / "4gram")
        self.rescored = {s: self._rescore(s, self.new_lm) for s in _SETS}

    def _rescore(self, name: str, new_lm: LanguageModel, max_arcs: int = MAX_EXACT_ARCS) -> list[Lattice]:
        return list(
            rescore_lattices(self.first_pass[name], self.words, self.old_lm, new_lm, max_arcs=max_arcs)
        )

    def agreement(self, peer: KaldiPeer | None) -> Table:
        rows = []
        for name in _SETS:
            models = self.old_arpa, self.new_lm
            plain = list(rescore_lattices(self.first_pass[name], self.words, *models, exact_old_lm=True))
            for label, lattices, stored in (
                ("first pass", self.first_pass[name], "first-pass"),
                ("4-gram", self.rescored[name], "4gram"),
                ("4-gram, subtracting the ARPA score instead", plain, "4gram"),
            ):
                figures = _against(
                    self.system / name / f"wer.{stored}.tsv", lattices, self.words, self.references[name]
                )
                rows.append([f"kaldi-nl {name}, {label}", *figures])
        if peer:
            table = self.system / "test/wer.4gram.tsv"
            for form in ("binary", "text"):
                figures = _against(
                    table, peer.rescored(text=form == "text"), self.words, self.references["test"]
                )
                rows.append([f"kaldi-nl test, 4-gram by Kaldi's programs, written as {form}", *figures])
        for name in ("kaldi-english", "kaldi-punjabi"):
            folder = self.experiment.input(f"formats/{name}")
            words = SymbolTable.read(folder / "words.txt")
            lattices = list(read_lattices(folder / "decode", words))
            rows.append(
                [name, *_against(folder / "wer.tsv", lattices, words, read_transcripts(folder / "text"))]
            )
        dev, test = (self._oracle_errors(name, self.first_pass[name]) for name in _SETS)
        notes = (
            "A line is one LM weight and word penalty; it is the same if errors, insertions, deletions and "
            "substitutions all are. The 4-gram is trained by lmtools, and Kaldi's lines come from lmplz's. "
            "They were scored from the text lattices that `lmrescore_const_arpa.sh` writes, whose costs have "
            "six digits; that rounding decides between paths that are nearly tied. "
            f"The oracle has {dev} errors on dev and {test} on test (Kaldi: 255 and 262)."
        )
        columns = ["lattices", "Kaldi's lines", "the same", "largest difference (errors)"]
        return Table("Agreement with Kaldi's stored WER lines", columns, rows, notes)

    def _oracle_errors(self, name: str, lattices: list[Lattice]) -> int:
        references = self.references[name]
        return score_transcripts(references, oracle_transcripts(lattices, self.words, references)).errors

    def speed(self, peer: KaldiPeer | None) -> Table:
        words = ["--words", self.system / "words.txt"]
        rescore = [
            *LMTOOLS,
            "lattice",
            "rescore",
            self.system / "test",
            *words,
            "-o",
            self.experiment.work / "test",
        ]
        old = ["--old-lm", self.system / "first-pass.arpa.gz", "--lm"]
        old_binary = ["--old-lm", self.models / "first-pass", "--lm"]
        references = self.experiment.input("speech/nl-read/dev/text")
        tune = [*LMTOOLS, "lattice", "tune", self.system / "dev", *words, "--ref", references]
        tune += ["--lm-weights", *map(str, range(7, 21)), "--word-penalties", "0", "0.5", "1"]
        from_arpa = from_binary = None
        if peer:
            converting = measure(peer.conversion())
            from_binary = self._timed(peer.rescoring())
            peak = max(converting.peak_megabytes, from_binary.peak_megabytes)
            from_arpa = Measurement(converting.seconds + from_binary.seconds, peak)
        rows = [
            _speed_row(
                "4-gram ARPA to rescored test lattices",
                self._timed([*rescore, *old, self.models / "4gram.arpa"]),
                from_arpa,
            ),
            *(
                _speed_row(task, self._timed([*rescore, *first, self.models / model]), from_binary)
                for task, first, model in (
                    ("the same, 4-gram in binary form", old, "4gram"),
                    ("the same, both models in binary form", old_binary, "4gram"),
                    ("the best model, against Kaldi's 4-gram", old_binary, "best"),
                )
            ),
            _speed_row("tuning on dev, 42 points", self._timed(tune), None),
        ]
        notes = (
            "Whole commands, wall time, with numba's cache warm. Kaldi: `arpa-to-const-arpa`, then "
            "`lattice-lmrescore` piped into `lattice-lmrescore-const-arpa`. It gets G.fst, an ARPA mapped "
            "to word ids and one unpacked archive, and does not compress its output; lmtools starts from the "
            "decode directory, and in the first two rows from the gzipped first-pass ARPA. The best model is "
            "that of `best-wer`. Memory is that of the largest process."
        )
        columns = ["task", "lmtools (s)", "Kaldi (s)", "times faster", "lmtools (MB)", "Kaldi (MB)"]
        return Table("Speed", columns, rows, notes)

    def _timed(self, command: Sequence[object]) -> Measurement:
        runs = [measure(list(map(str, command))) for _ in range(self.experiment.options["repeats"])]
        return Measurement(
            statistics.median(run.seconds for run in runs), min(run.peak_megabytes for run in runs)
        )

    def pruning(self) -> Table:
        references = self.references["dev"]
        tuning = tune_weights(self.rescored["dev"], self.words, references)
        weights = tuning.lm_weight, tuning.word_penalty
        exact = best_transcripts(self.rescored["dev"], self.words, *weights)
        rows: list[list[Cell]] = [
            ["exact", None, None, 0, tuning.best.errors, self._oracle_errors("dev", self.rescored["dev"])]
        ]
        for max_arcs in self.experiment.options["max_arcs"]:
            model, start = _Unmerged(self.new_lm), time.process_time()
            lattices = self._rescore("dev", model, max_arcs)
            seconds = time.process_time() - start
            found = best_transcripts(lattices, self.words, *weights)
            changed = sum(found[key] != exact[key] for key in exact)
            errors = score_transcripts(references, found).errors
            rows.append(
                [max_arcs, model.queries, seconds, changed, errors, self._oracle_errors("dev", lattices)]
            )
        notes = (
            f"The {len(exact)} dev lattices, by the 4-gram with states that never merge, so that the "
            f"exact answer is known. LM weight {weights[0]:g}, word penalty {weights[1]:g}."
        )
        columns = ["--max-arcs", "model queries", "CPU (s)", "best paths changed", "errors", "oracle errors"]
        return Table("What pruning costs", columns, rows, notes)


def _against(
    stored: Path, lattices: list[Lattice], words: SymbolTable, references: dict[str, list[str]]
) -> list[Cell]:
    """The number of Kaldi's lines, those that we give too, and the largest difference in errors."""
    lines = {(float(f[0]), float(f[1])): f[2:15] for _, f in read_fields(stored) if f[0] != "lmwt"}
    weights, penalties = (sorted(set(axis)) for axis in zip(*lines, strict=True))
    # The English system's scoring script drops <UNK>; the others have no such word.
    tuning = tune_weights(lattices, words, references, weights, penalties, ignore=["<UNK>"])
    pairs = [(lines[weight, penalty], counts) for weight, penalty, counts in tuning.points()]
    same = sum(line == counts.kaldi_line().split() for line, counts in pairs)
    return [len(lines), same, max(abs(int(line[3]) - counts.errors) for line, counts in pairs)]


def _speed_row(task: str, ours: Measurement, kaldi: Measurement | None) -> list[Cell]:
    if kaldi is None:
        return [task, ours.seconds, None, None, round(ours.peak_megabytes), None]
    megabytes = round(ours.peak_megabytes), round(kaldi.peak_megabytes)
    return [task, ours.seconds, kaldi.seconds, kaldi.seconds / ours.seconds, *megabytes]
