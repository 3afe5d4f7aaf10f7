"""What a Whisper experiment consists of, for its stages and for `transcribe`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lmtools.decode.audio import read_test_set
from lmtools.decode.whisper.network import prompt_of
from lmtools.decode.whisper.terms import read_terms
from lmtools.final.whisper.listening import Heard, Listener
from lmtools.final.whisper.lists import COSTS, Weights, search_weights
from lmtools.io.data_dir import Utterance
from lmtools.io.errors import InputError
from lmtools.io.requirements import require_installed
from lmtools.io.structured import read_json
from lmtools.text.language import load_language
from lmtools_recipe.evaluation import Evaluator
from lmtools_recipe.recipe import Recipe

WEIGHTS_FILE, LISTS_FILE = "weights.json", "lists.json.gz"
#: The step that finds the weights of the search.
PILOT = "pilot"

_BEAM, _WIDEST_BEAM = 5, 100


class WhisperSystem:
    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.options = recipe, recipe.config.whisper
        name = str(recipe.config.acoustic.model)
        self.folder = recipe.source / name if (recipe.source / name).is_dir() else None
        self.name = str(self.folder or name)

    @property
    def beam(self) -> int:
        beam = _BEAM if self.recipe.config.decode.beam is None else self.recipe.config.decode.beam
        if beam not in range(1, _WIDEST_BEAM + 1):
            remedy = f"Whisper's beam is a number of hypotheses, from 1 to {_WIDEST_BEAM}"
            raise InputError(f"the option decode.beam cannot be {beam}", remedy=remedy)
        return int(beam)

    def check(self) -> None:
        """What would otherwise show only after the model has been trained."""
        _ = self.beam
        if self.recipe.config.acoustic.lexicon:
            raise InputError("Whisper has no lexicon", remedy="Leave it out. --words favours your terms")
        if self.options.terms:
            read_terms(self.options.terms)
        require_installed("silero_vad", "neural")
        prompt_of(self.name, load_language(self.recipe.config.lang))

    def model(self) -> Path:
        """The language model that is fused."""
        step = "lm/with-own" if self.recipe.config.text.lm else "lm/best"
        return self.options.lm or self.recipe.steps.finished(step) / "model"

    def utterances(self, set_name: str) -> list[Utterance]:
        """Those that are decoded."""
        every = read_test_set(self.recipe.data(set_name))
        return evenly_spread(every, self.options.dev) if set_name == "dev" else every

    def evaluator(self) -> Evaluator:
        evaluator = Evaluator(self.recipe)
        dev, decoded = evaluator.sets["dev"], {utterance.id for utterance in self.utterances("dev")}
        references = {key: words for key, words in dev.references.items() if key in decoded}
        evaluator.sets["dev"] = replace(dev, references=references)
        return evaluator

    def listener(self, weights: Weights, more_terms: Sequence[str] = ()) -> Listener:
        config, words = self.recipe.config, self.recipe.steps.finished("lm/words")
        terms = [*read_json(words / "terms.json"), *more_terms]
        return Listener(
            self.name,
            config.lang,
            config.text.numbers,
            self.model(),
            words / "list.txt" if (words / "list.txt").exists() else None,
            tuple(terms),
            self.beam,
            search_weights(weights, self.options.term_bonus),
        )

    def weights(self, step: str, file: str = WEIGHTS_FILE) -> Weights:
        stored = read_json(path := self.recipe.steps.finished(step) / file)
        if not isinstance(stored, dict) or not all(type(stored.get(n)) in (int, float) for n in COSTS[:4]):
            raise InputError("these are not a Whisper's weights", path, remedy="Run the recipe again")
        return stored

    def heard(self, set_name: str) -> dict[str, list[Heard]]:
        stored = read_json(self.recipe.steps.finished(f"lists/{set_name}") / LISTS_FILE)
        return {key: list(map(Heard.from_json, pieces)) for key, pieces in stored.items()}


def evenly_spread(utterances: list[Utterance], most: int) -> list[Utterance]:
    return utterances[:: max(math.ceil(len(utterances) / most), 1)]
