"""Word errors on kaldi-nl after rescoring with `lmtools train best`, and with each paper's model."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from lmtools_experiments.benchmarks.best_perplexity import ablation_of, timed_training
from lmtools_experiments.common.kaldi_nl_system import COLUMNS, TEST_NOTE, KaldiNlSystem

from lmtools.decode.kaldi.decoding import decode_kaldi
from lmtools.graph.kaldi.building import build_kaldi_graph
from lmtools.io.errors import PathLike
from lmtools.io.symbols import SymbolTable
from lmtools.io.writing import write_lines
from lmtools.lattice.formats.archives import read_lattices
from lmtools.lexicon.lexicon import read_lexicon
from lmtools.models.class_model import train_stem_model
from lmtools.models.function_content import train_function_content
from lmtools.models.regex.training import classes_from_files
from lmtools.ngram.arpa.files import read_arpa
from lmtools.ngram.estimation.in_memory import train_ngram
from lmtools.ngram.interface import LanguageModel
from lmtools.ngram.interpolation.linear import tune_mixture
from lmtools.pipeline.experiment import Experiment
from lmtools.pipeline.steps import Steps
from lmtools.report.summary import format_change, format_p
from lmtools.report.tables import Cell, Table
from lmtools.scoring.breakdown import prompt_groups
from lmtools.scoring.significance import compare_scores
from lmtools.scoring.tuning import best_transcripts, tune_weights
from lmtools.scoring.wer import score_transcripts
from lmtools.text.corpus import Corpus, read_corpus

TITLE = "Rescoring kaldi-nl with the best model, and with each paper's"


def run(experiment: Experiment) -> list[Table]:
    system, dev_text = KaldiNlSystem(experiment), experiment.work / "dev.txt"
    texts = [experiment.input(f"text/{name}/train.txt.gz") for name in experiment.options["corpora"]]
    write_lines(dev_text, map(" ".join, system.references["dev"].values()))
    ngrams = sum(read_arpa(system.folder / "first-pass.arpa.gz").ngram_counts)

    def train(folder: Path) -> None:
        arpa: list[PathLike] = ["--arpa", folder / "lm.arpa", "--ngrams", str(ngrams)]
        timed_training([*texts, "--lang", "nl", "--dev", dev_text, *arpa], folder)

    trained = Steps(experiment.work).run("best", train, [*texts, dev_text], ngrams)
    costs = [
        system.rescoring_cost(name, trained / "model", experiment.work / name) for name in system.lattices
    ]
    corpus = read_corpus(texts)
    main = {
        "first pass": system.scores(system.lattices),
        "4-gram": system.scores(system.rescored(train_ngram(corpus, 4))),
        "train best": system.scores(
            {name: list(read_lattices(experiment.work / name)) for name in system.lattices}
        ),
    }
    papers = {
        label: system.scores(system.rescored(model))
        for label, model in _papers(corpus, read_corpus([dev_text]))
    }
    columns = ["model", *COLUMNS]
    return [
        Table(
            "Word errors with the best model",
            columns,
            list(system.rows(main)),
            TEST_NOTE.format("the first pass"),
        ),
        *(
            [_first_pass(experiment, system, trained / "lm.arpa", ngrams)]
            if experiment.options["decode"]
            else []
        ),
        ablation_of(trained, "kaldi-nl, with --arpa"),
        Table(
            "lmtools lattice rescore --jobs 1 with the best model",
            ["set", "speech, s", "seconds", "× real time", "peak MB"],
            costs,
            "The whole command, with the loading of both models.",
        ),
        Table(
            "Word errors with each paper's model",
            columns,
            list(system.rows(papers)),
            "All text counts as one corpus. Geutner's word accuracy rose from 70.6 to 71.0; Hasan and Ney's "
            "translation WER fell from 29.2 to 28.1; the stem classes of Oikonomidis and Digalakis took "
            f"WER from 21.91 to 22.04 with 5M words. {TEST_NOTE.format('the unpruned trigram')}",
        ),
    ]


def _first_pass(experiment: Experiment, system: KaldiNlSystem, arpa: Path, ngrams: int) -> Table:
    model, speech, search = (
        system.folder / "model",
        experiment.input("speech/nl-read/test"),
        experiment.options["search"],
    )

    def decode(folder: Path) -> None:
        with tempfile.TemporaryDirectory(dir=folder) as graph:
            build_kaldi_graph(model, read_lexicon(system.folder / "dict"), arpa, graph)
            decode_kaldi(model, graph, speech, folder, jobs=experiment.workers.jobs, **search)

    folder = Steps(experiment.work).run("first-pass", decode, [arpa, speech], search)
    tuning = tune_weights(system.lattices["dev"], system.words, system.references["dev"])
    before, after = (
        score_transcripts(
            system.references["test"],
            best_transcripts(lattices, words, tuning.lm_weight, tuning.word_penalty),
        )
        for lattices, words in (
            (system.lattices["test"], system.words),
            (read_lattices([folder]), SymbolTable.read(folder / "words.txt")),
        )
    )
    change = compare_scores(before, after, prompt_groups(system.references["test"]))
    rows: list[list[Cell]] = [
        ["the system's Kneser-Ney trigram", before.errors, before.wer, None, None],
        [
            "train best --arpa",
            after.errors,
            after.wer,
            format_change(change),
            format_p(change.p_matched_pairs),
        ],
    ]
    notes = (
        f"Both have {ngrams:,} n-grams of the same text, ours up to order 4. Test is decoded again with the "
        "system's own search, and with the LM weight and word penalty that suit its trigram on dev."
    )
    return Table("First-pass errors with one ARPA", ["model", *COLUMNS[1:]], rows, notes)


def _papers(corpus: Corpus, dev: Corpus) -> Iterator[tuple[str, LanguageModel]]:
    yield "unpruned trigram", (trigram := train_ngram(corpus))
    yield "+ function/content", tune_mixture([trigram, train_function_content(corpus, "nl")], dev)
    yield "+ stem classes", tune_mixture([trigram, train_stem_model(corpus, "nl")], dev)
    classes = classes_from_files(corpus, "nl", trigram)
    yield "+ regex classes, equation 4", classes.tuned(dev, equation_4=True)
    yield "+ regex classes, normalised", classes.tuned(dev)
