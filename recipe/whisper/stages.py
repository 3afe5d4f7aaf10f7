"""Stages 1 to 6 for Whisper: text, its model, the searches, and the weights of the choice."""

import logging
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from lmtools.decode.whisper.terms import read_terms
from lmtools.final.whisper.listening import hear
from lmtools.final.whisper.lists import UNTUNED, tune_choice, tune_search
from lmtools.io.writing import write_json, write_lines
from lmtools.report.tables import Table
from lmtools.text.word_list import read_word_list
from lmtools_local.prepared import HELD_OUT
from lmtools_recipe import stage0_data
from lmtools_recipe.backends.base import audio_inputs
from lmtools_recipe.final import FINAL
from lmtools_recipe.recipe import Recipe
from lmtools_recipe.settings import keep_settings
from lmtools_recipe.stage1_text import make_texts
from lmtools_recipe.stage6_rescoring import mix_models, train_model
from lmtools_recipe.whisper.scoring import RESCORED_FILE, score
from lmtools_recipe.whisper.system import LISTS_FILE, PILOT, WEIGHTS_FILE, WhisperSystem, evenly_spread

logger = logging.getLogger(__name__)

#: Finished pieces wait here until all searches are done.
_SCRATCH = ".whisper-pieces"


def _models(recipe: Recipe) -> None:
    steps, config = recipe.steps, recipe.config
    steps.run(
        "lm/words", partial(_write_words, recipe), [recipe.word_list(), config.whisper.terms], "whisper"
    )
    if config.whisper.lm:
        return
    best = steps.run("lm/best", partial(train_model, recipe, "best"), recipe.model_inputs())
    if config.text.lm:
        models = {"best": best / "model", "own": config.text.lm}
        inputs = [*models.values(), recipe.held_out_text("dev")]
        steps.run("lm/with-own", partial(mix_models, recipe, models), inputs)


def _write_words(recipe: Recipe, output: Path) -> None:
    terms = recipe.config.whisper.terms
    write_json(output / "terms.json", read_terms(terms) if terms else [])
    if word_list := recipe.word_list():
        write_lines(output / "list.txt", read_word_list(word_list))


def _searches(recipe: Recipe) -> None:
    system, steps, config = WhisperSystem(recipe), recipe.steps, recipe.config
    inputs = [system.folder, system.model(), steps.finished("lm/words"), recipe.language_folder]
    options = [config.acoustic.model, system.beam, config.text.numbers, config.whisper.term_bonus]
    options += [len(system.utterances("dev"))]
    on_dev = [*audio_inputs(recipe, "dev"), recipe.data("dev") / "text"]
    pilot = steps.run(PILOT, partial(_pilot, system), [*inputs, *on_dev], [options, config.whisper.pilot])
    for name in HELD_OUT:
        heard = [pilot, *inputs, *audio_inputs(recipe, name)]
        steps.run(f"lists/{name}", partial(_search, system, name), heard, options)
    shutil.rmtree(steps.root / _SCRATCH, ignore_errors=True)


def _pilot(system: WhisperSystem, output: Path) -> None:
    """Some of dev is searched at untuned weights, and the lists of both searches say which are better."""
    recipe, weights = system.recipe, UNTUNED
    if system.options.pilot:
        some = evenly_spread(system.utterances("dev"), system.options.pilot)
        heard = hear(system.listener(UNTUNED), some, recipe.steps.root / _SCRATCH, recipe.workers, again=True)
        lists = {
            key: [
                list({each.text: each for each in (*piece.fused, *piece.plain)}.values()) for piece in pieces
            ]
            for key, pieces in heard.items()
        }
        weights = tune_search(lists, system.evaluator().sets["dev"].references)
    logger.info("    %s", ", ".join(f"{name} {weight:.2f}" for name, weight in weights.items()))
    write_json(output / WEIGHTS_FILE, weights)


def _search(system: WhisperSystem, set_name: str, output: Path) -> None:
    recipe, listener = system.recipe, system.listener(system.weights(PILOT))
    utterances = system.utterances(set_name)
    write_json(output / LISTS_FILE, hear(listener, utterances, recipe.steps.root / _SCRATCH, recipe.workers))


def _choice(recipe: Recipe) -> None:
    inputs = [recipe.steps.finished(step) for step in (PILOT, "lists/dev")] + [recipe.data("dev") / "text"]
    recipe.steps.run(FINAL, partial(_tune, WhisperSystem(recipe)), inputs, "whisper")
    keep_settings(recipe)


def _tune(system: WhisperSystem, output: Path) -> None:
    heard, references = system.heard("dev"), system.evaluator().sets["dev"].references
    for file, search in ((WEIGHTS_FILE, "fused"), (RESCORED_FILE, "plain")):
        lists = {key: [getattr(piece, search) for piece in pieces] for key, pieces in heard.items()}
        write_json(output / file, tune_choice(lists, references, system.weights(PILOT)))


#: By the recipe's numbers. There is no graph to build, and no posteriors to write.
STAGES: dict[int, Callable[[Recipe], list[Table] | None]] = {
    0: stage0_data.run,
    1: make_texts,
    2: _models,
    5: _searches,
    6: _choice,
    7: score,
}
