"""What `train best --neural` adds: to the perplexity of its own kind of text, and to `final` on kaldi-nl."""

import time
from functools import partial
from pathlib import Path

from lmtools_experiments.benchmarks.best_perplexity import timed_training
from lmtools_experiments.common.text_sets import FIGURES, TEST_NOTE, TextSets, text_paths

from lmtools.final.nbest.reading import Hypothesis, Lists
from lmtools.final.nbest.rescoring import rescore_nbest
from lmtools.io.structured import read_json
from lmtools.io.symbols import SymbolTable
from lmtools.lattice.formats.archives import read_lattices
from lmtools.lattice.nbest import nbest
from lmtools.models.blend.model import Blend
from lmtools.ngram.interface import LanguageModel
from lmtools.ngram.loading import load_model
from lmtools.pipeline.experiment import Experiment
from lmtools.pipeline.steps import Steps
from lmtools.report.summary import format_change, format_p
from lmtools.report.tables import Cell, Table
from lmtools.scoring.significance import compare_scores
from lmtools.scoring.wer import score_transcripts
from lmtools_local.prepared import HELD_OUT
from lmtools_recipe.evaluation import Evaluator
from lmtools_recipe.final import FINAL, Final
from lmtools_recipe.run import open_recipe, run_recipe

TITLE = "A neural model in the best mixture"

_SYSTEM, _LIST_LENGTH = "kaldi-nl-lattices", 20


def run(experiment: Experiment) -> list[Table]:
    (train, dev, _), steps = text_paths(experiment, "nl-parliament"), Steps(experiment.work)
    arguments = [train, "--lang", "nl", "--dev", dev]
    more = ["--neural", "--minutes", f"{experiment.options['minutes']:g}"]
    folders = {
        "train best": steps.run("without", partial(timed_training, arguments), [train, dev]),
        f"train best {' '.join(more)}": steps.run(
            "with", partial(timed_training, [*arguments, *more]), [train, dev], more
        ),
    }
    models = {label: load_model(folder / "model") for label, folder in folders.items()}
    sets, (plain, mixed) = TextSets.read(experiment, "nl-parliament"), models.values()
    costs = {label: read_json(folder / "cost.json") for label, folder in folders.items()}
    rows: list[list[Cell]] = [
        [label, *sets.figures(model, plain), *map(round, costs[label].values())]
        for label, model in models.items()
    ]
    parts = mixed.models if isinstance(mixed, Blend) else []
    networks = [part for part in parts if part.open_vocabulary]
    rows += [["its network alone", *sets.figures(network, plain), None, None] for network in networks]
    table = Table("Perplexity on nl-parliament", ["model", *FIGURES, "seconds", "peak MB"], rows, TEST_NOTE)
    return [table, *(_word_errors(experiment, network) for network in networks)]


def _word_errors(experiment: Experiment, network: LanguageModel) -> Table:
    data, folder = experiment.data, experiment.work.parent / _SYSTEM
    run_recipe(_SYSTEM, data=data, exp=folder, stop_stage=6, workers=experiment.workers)
    recipe = open_recipe(_SYSTEM, data, folder)
    system, sets = Final(recipe).system, Evaluator(recipe).sets
    lists, final = {}, {}
    for name in HELD_OUT:
        source = recipe.lattices(FINAL, name)
        words, lists[name] = SymbolTable.read(source / "words.txt"), _lists(source, system.lm_weight)
        final[name] = {
            each.key: [words.symbols[word] for word in system.decide(each).tolist()]
            for each in read_lattices([source])
        }
    weights = rescore_nbest(
        lists["dev"], [network], dev=lists["dev"], references=sets["dev"].references, language="nl"
    ).weights
    rescored, seconds = {}, {}
    for name in HELD_OUT:
        start = time.process_time()
        rescored[name] = rescore_nbest(lists[name], [network], weights=weights, language="nl").transcripts
        seconds[name] = time.process_time() - start
    (dev, test), (new_dev, new_test) = (
        [score_transcripts(sets[name].references, heard[name]) for name in HELD_OUT]
        for heard in (final, rescored)
    )
    change = compare_scores(test, new_test, sets["test"].groups)
    tested = format_change(change), format_p(change.p_matched_pairs)
    rows: list[list[Cell]] = [
        [FINAL, dev.errors, test.errors, None, None, None],
        ["+ the network", new_dev.errors, new_test.errors, *tested, seconds["test"]],
    ]
    columns = ["system", "dev errors", "test errors", "change (95% interval)", "p", "more CPU s on test"]
    notes = (
        f"The {_LIST_LENGTH} best hypotheses of `{FINAL}` in `{_SYSTEM}`, rescored as by `lmtools nbest "
        f"rescore`, with weights from dev. The network has read only `nl-parliament`, and `{FINAL}` two more "
        "texts."
    )
    return Table("Word errors on kaldi-nl", columns, rows, notes)


def _lists(folder: Path, lm_weight: float) -> Lists:
    words = SymbolTable.read(folder / "words.txt")
    return {
        lattice.key: [
            Hypothesis(" ".join(each.words), -each.graph_cost - each.acoustic_cost / lm_weight)
            for each in nbest(lattice, words, _LIST_LENGTH, lm_weight)
        ]
        for lattice in read_lattices([folder])
    }
