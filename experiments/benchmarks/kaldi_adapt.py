"""Whether words that `adapt` adds to a Kaldi system are recognised when they are spoken."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from lmtools.decode.audio import read_test_set
from lmtools.decode.kaldi.decoding import decode_kaldi
from lmtools.graph.kaldi.building import build_kaldi_graph
from lmtools.graph.kaldi.mkgraph import compile_hclg
from lmtools.graph.kaldi.model import find_kaldi_model
from lmtools.io.data_dir import Utterance, write_data_dir
from lmtools.io.keyed import Transcripts
from lmtools.io.structured import read_json
from lmtools.io.symbols import SymbolTable
from lmtools.io.writing import write_json, write_lines
from lmtools.lattice.formats.archives import read_lattices
from lmtools.lexicon.lexicon import read_lexicon
from lmtools.pipeline.experiment import LMTOOLS, Experiment, measure
from lmtools.pipeline.steps import Steps
from lmtools.report.summary import format_change, format_p
from lmtools.report.tables import Cell, Table
from lmtools.scoring.alignment import align_transcripts
from lmtools.scoring.breakdown import prompt_groups, word_recall
from lmtools.scoring.significance import compare_transcripts
from lmtools.scoring.tuning import best_transcripts
from lmtools.scoring.wer import score_transcripts

TITLE = "New words in a Kaldi system"


def run(experiment: Experiment) -> list[Table]:
    system, speech = experiment.input("kaldi-nl"), experiment.input("speech/nl-read/dev")
    options = experiment.options
    known = SymbolTable.read(system / "words.txt")
    utterances = read_test_set(speech)
    words = list(dict.fromkeys(word for u in utterances for word in u.words or () if word not in known))
    spoken = [u for u in utterances if not set(words).isdisjoint(u.words or ())]
    others = [u for u in utterances if u not in spoken][:: options["other_utterances_one_in"]]

    systems, costs = {"as given": _hypotheses(system / "dev", known, options)}, []
    for name in ("whole", "look-ahead"):
        systems[f"adapted, {name}"], figures = _adapt_and_decode(experiment, name, words, spoken + others)
        costs.append([name, *figures])
    peer = _mkgraph_seconds(system, experiment.work / "mkgraph")
    costs.append(["mkgraph.sh's steps alone", peer, None, None, None])
    rows = [
        *_rows("with a new word", spoken, systems, set(words)),
        *_rows("without", others, systems, set(words)),
    ]
    columns = [
        "utterances",
        "count",
        "system",
        "new words spoken",
        "recognised",
        "false alarms",
        "errors",
        "WER",
    ]
    notes = (
        f"A user who knows which words are missing: the {len(words)} words of the `nl-read` dev transcripts "
        "that the system lacks were given to `lmtools adapt --model`. The dev utterances that have one were "
        "decoded, and a sample of the others. The defaults for new words were chosen on these, so "
        "this is no test-set figure. *As given* is from the lattices that came with the system, whose "
        "features were normalised over all of each speaker's dev utterances and not only these."
    )
    cost_columns = ["graph", "building, CPU s", "peak MB", "decoding, CPU s", "errors"]
    cost_notes = (
        "The whole `lmtools adapt --model` command, without and with `--lookahead`, and decoding the same "
        "utterances. With a look-ahead graph, a GMM is scored for every pdf in every frame. The last row "
        "is Kaldi's programs making the unadapted graph from a finished lang directory."
    )
    return [
        Table("Spoken new words after adapting", [*columns, "change", "p (sign)"], rows, notes),
        Table("A whole graph and a look-ahead graph", cost_columns, costs, cost_notes),
    ]


def _adapt_and_decode(
    experiment: Experiment, name: str, words: list[str], utterances: list[Utterance]
) -> tuple[Transcripts, list[Cell]]:
    system, options, steps = experiment.input("kaldi-nl"), experiment.options, Steps(experiment.work / name)

    def add_words(folder: Path) -> None:
        write_lines(folder / "new.txt", words)
        command: list[str | Path] = [
            *LMTOOLS,
            "adapt",
            "--lm",
            system / "first-pass.arpa.gz",
            "--lexicon",
            system / "dict",
        ]
        command += ["--words", folder / "new.txt", "--lang", "nl", "--model", system / "model"]
        with _cpu_seconds(folder):
            used = measure([*command, "-o", folder / "out", *["--lookahead"] * (name == "look-ahead")])
        write_json(folder / "megabytes.json", used.peak_megabytes)

    def decode(folder: Path) -> None:
        write_data_dir(folder / "data", utterances)
        graph, jobs = adapted / "out/graph", experiment.workers.jobs
        with _cpu_seconds(folder):
            decode_kaldi(system / "model", graph, folder / "data", folder, jobs=jobs, **options["search"])

    adapted = steps.run("adapted", add_words, [system], words)
    decoded = steps.run("decoded", decode, [adapted, experiment.input("speech/nl-read/dev")], dict(options))
    heard = _hypotheses(decoded, SymbolTable.read(decoded / "words.txt"), options)
    errors = score_transcripts({u.id: list(u.words or ()) for u in utterances}, heard).errors
    figures = (adapted / "seconds.json", adapted / "megabytes.json", decoded / "seconds.json")
    return heard, [*map(read_json, figures), errors]


def _mkgraph_seconds(system: Path, work: Path) -> Cell:
    def compile_(folder: Path) -> None:
        lexicon = read_lexicon(system / "dict")
        build_kaldi_graph(system / "model", lexicon, system / "first-pass.arpa.gz", folder / "ours")
        with _cpu_seconds(folder):
            compile_hclg(find_kaldi_model(system / "model"), folder / "ours/lang", folder)

    return float(read_json(Steps(work).run("graph", compile_, [system]) / "seconds.json"))


@contextmanager
def _cpu_seconds(folder: Path) -> Iterator[None]:
    """Of the programs that run meanwhile."""
    start = os.times()
    yield
    write_json(folder / "seconds.json", sum(os.times()[2:4]) - sum(start[2:4]))


def _hypotheses(folder: Path, words: SymbolTable, options: Mapping[str, float]) -> Transcripts:
    lattices = read_lattices(sorted(folder.glob("lat.*.gz")))
    return best_transcripts(lattices, words, options["lm_weight"], options["word_penalty"])


def _rows(
    label: str, utterances: list[Utterance], systems: Mapping[str, Transcripts], words: set[str]
) -> Iterator[list[Cell]]:
    references = {u.id: list(u.words or ()) for u in utterances}
    baseline = None
    for name, everything in systems.items():
        hypotheses = {key: everything.get(key, []) for key in references}
        recall = word_recall(align_transcripts(references, hypotheses), words)
        score = score_transcripts(references, hypotheses)
        tested: list[Cell] = [None, None]
        if baseline is None:
            baseline = hypotheses
        else:
            change = compare_transcripts(references, baseline, hypotheses, prompt_groups(references))
            tested = [format_change(change), format_p(change.p_sign)]
        found = [recall.total, recall.found, recall.false_alarms.total()]
        yield [label, len(references), name, *found, score.errors, score.wer, *tested]
