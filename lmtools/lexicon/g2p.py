"""Grapheme-to-phoneme conversion in a lexicon's own phone set, learned from that lexicon.

One model reads letters. Another translates what espeak-ng says, which helps most when the lexicon is small,
and which reads digits. Their guesses are mixed with a weight that is chosen on held-out entries.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lmtools.io.errors import InputError, PathLike
from lmtools.lexicon.accuracy import Accuracy, accuracy
from lmtools.lexicon.espeak import espeak_pronunciations, voice_of
from lmtools.lexicon.graphones import Candidates, GraphoneModel, normalised
from lmtools.lexicon.lexicon import Lexicon, Pronunciation
from lmtools.lexicon.scripts import common_scripts, language_script, script_of
from lmtools.lexicon.spelling import SILENT, is_tag
from lmtools.lexicon.word_marks import WordMarks
from lmtools.text.language import Language, load_language
from lmtools.text.shuffling import shuffled

Entries = Mapping[str, Sequence[Pronunciation]]

MAX_VARIANTS = 2
MAX_HELD_OUT = 1000
MAX_TRAINING_WORDS = 150_000
#: A second guess is kept if it is at least this likely, relative to the first.
_VARIANT_RATIO = 0.4
_LETTER_ORDER, _ESPEAK_ORDER = 6, 5
_FEW_WORDS, _MAX_ESPEAK_WORDS = 4_000, 15_000
#: In percent of phones.
_NEXT_TO_NO_ERRORS = 0.2
_SYLLABLES = re.compile("[가-힣]+")
#: The first wins a tie, and serves when there is nothing to hold out.
_ESPEAK_WEIGHTS = (0.6, 0.45, 0.75, 0.3, 0.9, 0.1)


class Guesser:
    """The two models, trained on `entries`. Without a `voice` there is only the one that reads letters.

    If a few entries teach espeak-ng's model to get those `held_out` right, the others are not read.
    """

    def __init__(self, entries: Entries, voice: str | None, held_out: Entries | None = None) -> None:
        self._voice = voice
        self._characters = set("".join(entries).lower()) | SILENT | set("0123456789")
        self._scripts = common_scripts(entries)
        # In a lexicon of capitals, espeak-ng would take short words for abbreviations.
        self._has_case = 2 * sum(map(str.isupper, entries)) < len(entries)
        words = list(entries)
        if (
            voice
            and held_out
            and len(words) > _MAX_ESPEAK_WORDS
            and self._few_suffice(entries, held_out, voice)
        ):
            words = words[:_FEW_WORDS]
        elif voice:
            self._learn_from_espeak(entries, _MAX_ESPEAK_WORDS, voice)
        self._letters = _trained(list(map(_letters, words)), words, entries, _LETTER_ORDER)

    def candidates(self, words: Sequence[str]) -> list[tuple[Candidates, Candidates]]:
        """For each word, those from its letters and those from espeak-ng."""
        read = self._letters.candidates(list(map(_letters, words)))
        if not self._voice:
            return [(candidates, {}) for candidates in read]
        heard = self._espeak.candidates(self._spoken(words, self._voice))
        # A number is not the sum of its digits' sounds.
        return [
            ({} if from_espeak and any(map(str.isdigit, word)) else from_letters, from_espeak)
            for word, from_letters, from_espeak in zip(words, read, heard, strict=True)
        ]

    def _learn_from_espeak(self, entries: Entries, most: int, voice: str) -> None:
        words = list(entries)[:most]
        self._espeak = _trained(self._spoken(words, voice), words, entries, _ESPEAK_ORDER)

    def _few_suffice(self, entries: Entries, held_out: Entries, voice: str) -> bool:
        self._learn_from_espeak(entries, _FEW_WORDS, voice)
        heard = self._espeak.candidates(self._spoken(words := list(held_out), voice))
        guesses = best_guesses(words, [({}, each) for each in heard], 1)
        return accuracy(held_out, guesses).phone_error_rate < _NEXT_TO_NO_ERRORS

    def _spoken(self, words: Sequence[str], voice: str) -> list[Pronunciation]:
        """Nothing for a word with signs or letters of another script, which espeak-ng would only name."""
        words = [unicodedata.normalize("NFKC", word) for word in words]
        spoken = espeak_pronunciations(words if self._has_case else [word.lower() for word in words], voice)
        foreign = {
            character
            for character in set("".join(words).lower()) - self._characters
            if script_of(character) not in self._scripts
        }
        return [p if foreign.isdisjoint(word.lower()) else () for word, p in zip(words, spoken, strict=True)]


@dataclass(frozen=True)
class G2P:
    """`held_out` is None if the lexicon is too small to spare entries."""

    guesser: Guesser
    espeak_weight: float
    held_out: Accuracy | None

    def pronounce(self, words: Sequence[str]) -> dict[str, list[Pronunciation]]:
        """The likeliest pronunciations, best first, of the words that have any."""
        return best_guesses(words, self.guesser.candidates(words), self.espeak_weight)

    def weigh(self, words: Sequence[str]) -> list[Candidates]:
        """All pronunciations that were considered for each word."""
        return [_mixed(*pair, self.espeak_weight) for pair in self.guesser.candidates(words)]

    @property
    def is_reliable(self) -> bool:
        accuracy = self.held_out
        return accuracy is not None and accuracy.words >= 100 and accuracy.phone_error_rate < 5


def train_g2p(lexicon: Lexicon, voice: str | None = None) -> G2P:
    """Learn from a lexicon. One held-out part chooses the weight, and another measures the errors."""
    words = shuffled(word for word in lexicon.pronunciations if not is_tag(word))[:MAX_TRAINING_WORDS]
    size = min(len(words) // 10, MAX_HELD_OUT)

    def entries(part: Sequence[str]) -> Entries:
        return {word: lexicon.pronunciations[word] for word in part}

    test, dev = words[:size], words[size : 2 * size]
    held_out = {word.lower() for word in test + dev}
    guesser = Guesser(entries([word for word in words if word.lower() not in held_out]), voice, entries(dev))
    if not size:
        return G2P(guesser, _ESPEAK_WEIGHTS[0], None)
    candidates = guesser.candidates(dev)
    weight = min(
        _ESPEAK_WEIGHTS, key=lambda w: accuracy(entries(dev), best_guesses(dev, candidates, w)).phone_errors
    )
    measured = accuracy(entries(test), best_guesses(test, guesser.candidates(test), weight))
    # A large lexicon does not miss the held-out words, and training again would double the time.
    return G2P(guesser if len(words) > 50 * size else Guesser(entries(words), voice), weight, measured)


def voice_for(lexicon: Lexicon, language: Language) -> str | None:
    """The language's voice, unless the lexicon is in a script that this cannot read."""
    script, spoken = language_script(language), [word for word in lexicon.pronunciations if not is_tag(word)]
    return voice_of(language) if script is None or common_scripts(spoken)[:1] in ([], [script]) else None


def evaluate_g2p(lexicon: Lexicon, language: PathLike | Language) -> Accuracy:
    """The errors of G2P on entries of the lexicon that it did not learn from.

    `lexicon` needs at least 10 words. `language` is a code such as "nl", or a language's folder.
    """
    plain = WordMarks.of(lexicon).removed_from(lexicon)
    if (held_out := train_g2p(plain, voice_for(plain, load_language(language))).held_out) is None:
        raise InputError("too few words to hold any out", lexicon.path, remedy="Give at least 10")
    return held_out


def best_guesses(
    words: Sequence[str], candidates: Sequence[tuple[Candidates, Candidates]], espeak_weight: float
) -> dict[str, list[Pronunciation]]:
    guesses = {}
    for word, (read, heard) in zip(words, candidates, strict=True):
        mixed = _mixed(read, heard, espeak_weight)
        if ranked := sorted(mixed, key=mixed.__getitem__, reverse=True)[:MAX_VARIANTS]:
            guesses[word] = [p for p in ranked if mixed[p] >= _VARIANT_RATIO * mixed[ranked[0]]]
    return guesses


def _mixed(read: Candidates, heard: Candidates, weight: float) -> Candidates:
    return normalised({p: (1 - weight) * read.get(p, 0) + weight * heard.get(p, 0) for p in read | heard})


def _trained(
    spellings: Sequence[Sequence[str]], words: Sequence[str], entries: Entries, order: int
) -> GraphoneModel:
    repeated = [spelling for spelling, word in zip(spellings, words, strict=True) for _ in entries[word]]
    return GraphoneModel(repeated, [phones for word in words for phones in entries[word]], order)


def _letters(word: str) -> str:
    """Korean syllables are taken apart, as most are too rare to learn from."""
    return (
        word.lower()
        if word.isascii()
        else _SYLLABLES.sub(lambda found: unicodedata.normalize("NFD", found[0]), word.lower())
    )
