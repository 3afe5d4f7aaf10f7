"""Stage 7 for Whisper."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from lmtools.final.nbest.costs import RECOGNISER
from lmtools.final.nbest.rescoring import MBR
from lmtools.final.whisper.listening import ENCODER, FUSED, PLAIN, Heard
from lmtools.final.whisper.lists import COSTS, oracle_transcripts, transcripts
from lmtools.io.keyed import Transcripts, write_transcripts
from lmtools.ngram.loading import load_model
from lmtools.ngram.perplexity import perplexity
from lmtools.pipeline.experiment import save_tables
from lmtools.report.page import write_report
from lmtools.report.results import Output, Results, System, read_tables
from lmtools.report.summary import save_results
from lmtools.report.tables import Cell, Table
from lmtools.scoring.wer import score_transcripts
from lmtools.text.corpus import read_corpus
from lmtools.text.vocabulary import UNK
from lmtools_local.prepared import HELD_OUT
from lmtools_recipe.final import FINAL
from lmtools_recipe.recipe import Recipe
from lmtools_recipe.stage7_scoring import publish
from lmtools_recipe.whisper.system import PILOT, WhisperSystem

#: The weights for Whisper's own beam, which show what rescoring would gain without fusion.
RESCORED_FILE = "rescored-beam.json"


def score(recipe: Recipe) -> list[Table]:
    system, steps, title = WhisperSystem(recipe), recipe.steps, recipe.config.title
    inputs = [recipe.data(name) for name in ("corpus.json", *HELD_OUT)] + [system.model()]
    inputs += [steps.finished(step) for step in (PILOT, FINAL, *(f"lists/{name}" for name in HELD_OUT))]
    scores = steps.run("scores", partial(_score, system), inputs, [title, recipe.command])
    for file in filter(Path.is_file, scores.glob("[!.]*")):
        publish(file, steps.root / file.name)
    return [replace(read_tables(scores).tables[0], title=f"Word error rate (%): {title}")]


def _score(system: WhisperSystem, output: Path) -> None:
    recipe, evaluator = system.recipe, system.evaluator()
    heard, model = {name: system.heard(name) for name in HELD_OUT}, load_model(system.model())
    plain = {name: {key: [p.plain for p in each] for key, each in heard[name].items()} for name in HELD_OUT}
    fused = {name: {key: [p.fused for p in each] for key, each in heard[name].items()} for name in HELD_OUT}
    figures = {}
    for name in HELD_OUT:
        text = read_corpus([recipe.held_out_text(name)])
        found, unknown = perplexity(model, text), text.in_vocabulary(model.vocabulary).word_counts()[UNK]
        figures[name] = found.perplexity, 100 * int(unknown) / found.words

    def outputs(of_set: Callable[[str], Transcripts], has_model: bool = True) -> dict[str, Output]:
        return {
            name: Output(evaluator.as_scored(of_set(name)), *(figures[name] if has_model else ()))
            for name in HELD_OUT
        }

    by_key = {
        "baseline": System(
            "baseline",
            outputs(lambda name: transcripts(plain[name]), has_model=False),
            f"Whisper alone, at a beam of {system.beam}.",
        ),
        "rescored": System(
            "rescored beam",
            outputs(lambda name: transcripts(plain[name], system.weights(FINAL, RESCORED_FILE))),
            "The model chooses among the hypotheses of Whisper alone.",
            "baseline",
        ),
        FINAL: System(
            FINAL,
            outputs(lambda name: transcripts(fused[name], system.weights(FINAL))),
            "The model is fused into a search with the same beam, and chooses among what that finds.",
            "baseline",
        ),
    }
    oracle = System(
        "oracle",
        outputs(lambda name: oracle_transcripts(fused[name], evaluator.sets[name].references)),
        "The best hypothesis of each fused search, found with the reference.",
    )
    for key, each in by_key.items():
        for name in HELD_OUT:
            write_transcripts(output / "hypotheses" / f"{key}-{name}.txt", each.outputs[name].hypotheses)
    references = evaluator.sets["dev"].references
    errors = {
        s.name: score_transcripts(references, s.outputs["dev"].hypotheses).errors for s in by_key.values()
    }
    part = f"{len(references):,} utterances of dev were decoded."
    results = Results(
        recipe.config.title,
        evaluator.sets,
        [*by_key.values(), oracle],
        min(reversed(errors), key=errors.__getitem__),
        model.vocabulary.words,
        notes=[*recipe.description()["notes"], "References and hypotheses are normalised alike.", part],
        tables=[_weights_table(system), _time_table(heard["test"])],
    )
    save_tables(output, results.title, recipe.command, save_results(output, results), recipe.steps.seconds())
    write_report(output)


def _weights_table(system: WhisperSystem) -> Table:
    search, choice = system.weights(PILOT), system.weights(FINAL)

    def cell(weights: Mapping[str, float], name: str) -> Cell:
        return f"{weights[name] / (weights[RECOGNISER] or 1):.3f}" if weights.get(name) else "no weight"

    rows: list[list[Cell]] = [[name, cell(search, name), cell(choice, name)] for name in COSTS]
    rows.append([MBR, None, "used" if choice.get(MBR) else "not used"])
    notes = "A hypothesis costs the weighted sum of these parts."
    return Table(f"The parts of {FINAL}", ["part", "in the search", "in the choice"], rows, notes)


def _time_table(heard: Mapping[str, Sequence[Heard]]) -> Table:
    spent: Counter[str] = Counter()
    for piece in (piece for pieces in heard.values() for piece in pieces):
        spent.update(piece.seconds)
    encoder, alone = float(spent[ENCODER]), spent[ENCODER] + spent[PLAIN] or 1
    rows: list[list[Cell]] = [
        [name, encoder, float(spent[search]), (encoder + spent[search]) / alone]
        for name, search in (("baseline", PLAIN), (FINAL, FUSED))
    ]
    notes = "CPU seconds, without loading the models and finding the speech."
    return Table(
        "Decoding time on test", ["system", "encoder", "search", "times the baseline's"], rows, notes
    )
