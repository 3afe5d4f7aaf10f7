"""The one model interface. Perplexity, mixing and rescoring are written against it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmtools.text.vocabulary import BOS, EOS, Vocabulary

#: One row a state. Within a model all rows have one width, and equal rows have equal futures.
States = NDArray[np.int32]


@dataclass(frozen=True)
class Stored:
    """`options` is plain JSON. `arrays` come back memory-mapped, and `parts` are models in their turn."""

    vocabulary: Vocabulary
    options: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    parts: "dict[str, LanguageModel]" = field(default_factory=dict)
    #: Files in another program's format, which are copied into the folder.
    files: dict[str, Path] = field(default_factory=dict)


class LanguageModel(ABC):
    """State and word in; log10 probability and next state out.

    Words are ids of `vocabulary`, with `UNK` for any other word. After each history the
    probabilities of all words but `<s>` sum to one (at most one), unless `normalised` is false.
    """

    vocabulary: Vocabulary
    normalised: bool = True
    #: Whether `knowing` gives any word a probability of its own.
    open_vocabulary: bool = False
    #: Threads may share it, and most of its work releases the interpreter.
    works_in_threads: bool = False
    #: A neural model keeps its work on so many histories. It is slow if more are in use at once.
    histories_held: int | None = None

    def knowing(self, words: Iterable[str]) -> "LanguageModel":
        """If its vocabulary is open, the model with these words too. Ids, states and scores stay."""
        return self

    @abstractmethod
    def start_state(self) -> NDArray[np.int32]:
        """The state after `<s>`, as one row."""

    @abstractmethod
    def advance(self, states: States, words: NDArray[np.int32]) -> tuple[NDArray[np.float64], States]:
        """For each row, the log10 probability of its word and the state after it."""

    def score_tokens(self, tokens: NDArray[np.int32]) -> NDArray[np.float64]:
        """The log10 probability of each token of `<s> ... </s> <s> ...`, with 0 at each `<s>`.

        A model may override this to be faster, or to remember earlier sentences.
        """
        scores = np.zeros(len(tokens))
        positions = np.flatnonzero(tokens == BOS) + 1
        states = np.tile(self.start_state(), (len(positions), 1))
        while len(positions):
            words = tokens[positions]
            scores[positions], states = self.advance(states, words)
            going_on = words != EOS
            positions, states = positions[going_on] + 1, states[going_on]
        return scores

    def hit_orders(self, tokens: NDArray[np.int32]) -> NDArray[np.int8] | None:
        """The length of the n-gram that predicts each token, for models that have such a thing."""
        return None

    def score_with_hits(
        self, tokens: NDArray[np.int32]
    ) -> tuple[NDArray[np.float64], NDArray[np.int8] | None]:
        """`score_tokens` and `hit_orders`, which some models find in one pass."""
        return self.score_tokens(tokens), self.hit_orders(tokens)

    def score_sentence(self, words: Sequence[str]) -> NDArray[np.float64]:
        """The log10 probability of each word, then of `</s>`."""
        return self.score_tokens(self.vocabulary.encode(["<s>", *words, "</s>"]))[1:]

    def to_stored(self) -> Stored:
        """All that `from_stored` needs. With both, and a line in `storage.KINDS`, a model can be saved."""
        raise NotImplementedError(f"a {type(self).__name__} cannot be saved")

    @classmethod
    def from_stored(cls, stored: Stored) -> "LanguageModel":
        raise NotImplementedError(f"a {cls.__name__} cannot be loaded")


def histories_held(model: LanguageModel) -> int | None:
    """That of the model, or the least of the models that it wraps or mixes."""
    parts = [*vars(model).values(), *getattr(model, "models", ())]
    held = (histories_held(part) for part in parts if isinstance(part, LanguageModel))
    return min(filter(None, [model.histories_held, *held]), default=None)
