"""Utterances to lists of hypotheses, a piece of speech a task. The searches of a piece share its encoding."""

import hashlib
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lmtools.compounds.prior.frequencies import general_frequencies
from lmtools.decode.audio import load_audio
from lmtools.decode.pretrained import file_changes, reproducible_inference
from lmtools.decode.whisper import search
from lmtools.decode.whisper.fusion import Fusion, FusionWeights, WordScorer
from lmtools.decode.whisper.network import RATE, Decoder, Whisper, load_whisper, window_seconds
from lmtools.decode.whisper.pieces import Piece, speech_pieces
from lmtools.decode.whisper.terms import Terms
from lmtools.decode.whisper.word_times import written_words
from lmtools.final.whisper.lists import NOTHING, Hypothesis, Weights, choice, says_far_more, says_little
from lmtools.io.data_dir import Utterance
from lmtools.io.progress import progress
from lmtools.io.structured import read_json
from lmtools.io.tasks import Workers
from lmtools.io.writing import atomic_path, write_json
from lmtools.lattice.times.ctm import TimedWord
from lmtools.ngram.loading import load_model
from lmtools.text.language import load_language
from lmtools.text.normalizing import Normalizer, Numbers
from lmtools.text.word_list import read_word_list

T = TypeVar("T")

ENCODER, PLAIN, FUSED = "encoder", "plain search", "fused search"

#: Whisper's usual test for no speech, as in faster-whisper: its probability, and the mean cost of a token.
_NO_SPEECH, _DOUBTFUL = 0.6, 1.0
_LEAST_FREQUENCY = 1e-9


@dataclass(frozen=True)
class Listener:
    """The name of a Whisper, and all else that its searches depend on."""

    whisper: str
    language: str
    numbers: Numbers
    model: Path
    word_list: Path | None
    terms: tuple[str, ...]
    beam: int
    weights: FusionWeights


class Heard(NamedTuple):
    """Of one piece: the lists of both searches, and the CPU seconds of each part."""

    plain: list[Hypothesis]
    fused: list[Hypothesis]
    seconds: dict[str, float]

    @classmethod
    def from_json(cls, stored: Sequence[Any]) -> "Heard":
        plain, fused = ([Hypothesis(*each) for each in part] for part in stored[:2])
        return cls(plain, fused, stored[2])


class Written(NamedTuple):
    """Of one piece: the chosen hypothesis's normalised words, and its words as written, with times."""

    words: list[str]
    timed: list[TimedWord]


def hear(
    listener: Listener, utterances: Sequence[Utterance], scratch: Path, workers: Workers, again: bool = False
) -> dict[str, list[Heard]]:
    """Both searches. What is finished stays in `scratch` for a run after a kill.

    If these utterances will be heard `again` at other weights, so does the encoder's output.
    """
    return _by_utterance(partial(_hear, listener, scratch, again), listener, utterances, workers)


def write_down(
    listener: Listener, weights: Weights, utterances: Sequence[Utterance], times: bool, workers: Workers
) -> dict[str, list[Written]]:
    """The fused search alone, and the choice from its list by `weights`."""
    return _by_utterance(partial(_write_down, listener, weights, times), listener, utterances, workers)


def _by_utterance(
    task: Callable[[Piece], T], listener: Listener, utterances: Sequence[Utterance], workers: Workers
) -> dict[str, list[T]]:
    window, owners = window_seconds(listener.whisper), []

    def pieces() -> Iterator[Piece]:
        for utterance in progress(utterances, "Whisper", len(utterances), "utt"):
            for piece in speech_pieces(utterance.id, load_audio(utterance, RATE), window):
                owners.append(utterance.id)
                yield piece

    found: dict[str, list[T]] = {utterance.id: [] for utterance in utterances}
    for at, result in enumerate(workers.map(task, pieces())):
        found[owners[at]].append(result)
    return found


def _hear(listener: Listener, scratch: Path, again: bool, piece: Piece) -> Heard:
    plain, fused, seconds = _both_searches(listener, scratch, again, piece)
    if says_little(fused, len(piece.samples) / RATE):
        seconds[FUSED] += seconds[PLAIN]
        fused = plain if says_far_more(plain, fused) else fused
    return Heard(plain, fused, seconds)


def _both_searches(listener: Listener, scratch: Path, again: bool, piece: Piece) -> Heard:
    audio = _digest(piece.samples.tobytes(), listener.whisper, file_changes(listener.whisper))
    encoding = scratch / f"{audio}.npy"
    finished = scratch / f"{_digest(audio, listener, _model_changes(listener))}.json"
    if finished.is_file():
        return Heard.from_json(read_json(finished))
    with reproducible_inference():
        whisper, fusion = _loaded(listener)
        watch, seconds = _Stopwatch(), len(piece.samples) / RATE
        encoded = np.load(encoding) if encoding.is_file() else whisper.encode(piece.samples)
        decoder = watch.after(ENCODER, Decoder(whisper, encoded))
        plain = watch.after(PLAIN, search.plain_search(decoder, listener.beam, seconds))
        fused = _listed(
            listener, decoder, fusion, search.fused_search(decoder, fusion, listener.beam, seconds)
        )
        watch.after(FUSED, fused)
        heard = Heard(_listed(listener, decoder, fusion, plain), fused, watch.seconds)
    if again:
        with atomic_path(encoding) as file, file.open("wb") as stream:
            np.save(stream, encoded)
    write_json(finished, heard)
    return heard


def _write_down(listener: Listener, weights: Weights, times: bool, piece: Piece) -> Written:
    with reproducible_inference():
        whisper, fusion = _loaded(listener)
        decoder, seconds = Decoder(whisper, whisper.encode(piece.samples)), len(piece.samples) / RATE
        paths = search.fused_search(decoder, fusion, listener.beam, seconds)
        if says_little(hypotheses := _listed(listener, decoder, fusion, paths), seconds):
            own = search.plain_search(decoder, listener.beam, seconds)
            if says_far_more(plain := _listed(listener, decoder, fusion, own), hypotheses):
                paths, hypotheses = own, plain
        words = hypotheses[at := choice(hypotheses, weights)].words
        return Written(words, written_words(decoder, paths[at], piece) if times and words else [])


def _listed(
    listener: Listener, decoder: Decoder, fusion: Fusion, paths: Sequence[search.Path]
) -> list[Hypothesis]:
    if not paths or (decoder.no_speech > _NO_SPEECH and np.mean(paths[0].token_costs) > _DOUBTFUL):
        return [NOTHING]
    texts = [decoder.whisper.text_of(path.tokens) for path in paths]
    general, scorer, listed = general_frequencies(fusion.scorer.language), fusion.scorer, []
    for path, text, history in zip(paths, texts, fusion.of_texts(texts), strict=True):
        # The bonus is not left to tuning, as dev may have none of the terms.
        own = path.cost - listener.weights.term * history.terms
        unknown = sum(word not in scorer.known for word in history.words)
        rarity = sum(-math.log(each + _LEAST_FREQUENCY) for each in general.of(history.words))
        costs = [own, history.cost, len(history.words), history.letters, unknown, rarity]
        listed.append(Hypothesis(text, scorer.normalizer.words(text), costs))
    return listed


def _loaded(listener: Listener) -> tuple[Whisper, Fusion]:
    whisper = load_whisper(listener.whisper, listener.language)
    files = listener.model, listener.word_list, _model_changes(listener)
    scorer = _scorer(listener.language, listener.numbers, *files)
    return whisper, Fusion(scorer, _terms(listener.terms, scorer, whisper), listener.weights)


@lru_cache(maxsize=1)
def _scorer(language: str, numbers: Numbers, model: Path, words: Path | None, changes: object) -> WordScorer:
    word_list = read_word_list(words) if words else []
    return WordScorer(load_model(model), load_language(language), Normalizer(language, numbers), word_list)


@lru_cache(maxsize=1)
def _terms(written: tuple[str, ...], scorer: WordScorer, whisper: Whisper) -> Terms:
    return Terms(written, scorer.normalizer.words, whisper)


def _model_changes(listener: Listener) -> tuple[int, ...]:
    given = (listener.model, *listener.model.glob("*"), listener.word_list)
    return tuple(sorted(path.stat().st_ctime_ns for path in given if path))


def _digest(first: bytes | str, *others: object) -> str:
    content = first.encode() if isinstance(first, str) else first
    return hashlib.sha256(content + ascii(others).encode()).hexdigest()[:32]


@dataclass
class _Stopwatch:
    seconds: dict[str, float] = field(default_factory=dict)
    _last: float = field(default_factory=time.process_time)

    def after(self, name: str, result: T) -> T:
        now = time.process_time()
        self.seconds[name], self._last = round(now - self._last, 3), now
        return result
