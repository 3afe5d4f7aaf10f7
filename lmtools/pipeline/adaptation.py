"""Adding words, and perhaps domain text, to a finished model and its lexicon."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from lmtools.io.errors import InputError, PathLike, quoted
from lmtools.io.outputs.inputs import check_outputs
from lmtools.io.symbols import SymbolTable
from lmtools.io.tables import collector_paused
from lmtools.io.writing import atomic_files, check_replaceable, write_lines
from lmtools.lexicon.extension import LexiconExtension, extend_lexicon
from lmtools.lexicon.lexicon import Lexicon, write_lexicon
from lmtools.lexicon.requests import Requests, read_requests
from lmtools.ngram.arpa.files import write_arpa
from lmtools.ngram.backoff import BackoffModel
from lmtools.pipeline.adapted_graphs import read_system
from lmtools.pipeline.domain_text import mix_in_text
from lmtools.pipeline.requested_words import Placement, no_less_likely, with_words
from lmtools.text.corpus import Corpus, read_corpus
from lmtools.text.language import Language, load_language
from lmtools.text.vocabulary import SPECIAL_WORDS, Vocabulary, is_unknown_word, unknown_spelling

logger = logging.getLogger(__name__)

_MAX_BOOST = 100_000
_FILES = ("lm.arpa", "lexicon.txt", "lexiconp.txt", "words.txt", "added.txt", "not_added.txt")
#: Text with a larger share of unknown words was probably not normalised.
_SUSPECT_UNKNOWN_SHARE = 0.2


@dataclass(frozen=True)
class Adaptation:
    """`added` says how each new word entered the model; `raised` has listed words that it had already.

    `pronunciations` has the new lexicon, the G2P's held-out accuracy, and the words that were left out.
    """

    added: dict[str, str]
    pronunciations: LexiconExtension
    text_weight: float | None
    raised: list[str] = field(default_factory=list)

    def summary(self) -> list[str]:
        lines = [f"words added {route}: {count}" for route, count in Counter(self.added.values()).items()]
        lines = lines or ["the model gained no words"]
        if self.raised:
            lines.append(f"words that it had already, made likelier: {len(self.raised)}")
        if self.text_weight is not None:
            lines.append(f"weight of the domain text: {self.text_weight:.3f}")
        return lines + self.pronunciations.summary()


@collector_paused()
def adapt(
    lm: PathLike | None,
    lexicon: PathLike | None,
    words: PathLike,
    language: PathLike | Language,
    output: PathLike,
    *,
    texts: Sequence[PathLike] = (),
    dev: PathLike | None = None,
    class_word: str = "<unk>",
    compounds: bool = True,
    max_new_ngrams: int | None = None,
    boost: float | None = None,
    symbols: PathLike | None = None,
    acoustic_model: PathLike | None = None,
    lookahead: bool = False,
) -> Adaptation:
    """Write lm.arpa, lexicon.txt and words.txt in `output`, and graph/ if there is an `acoustic_model`.

    `words` has a word a line, optionally with its phones. Compounds enter through their heads, and other
    words through `class_word`. `texts` are mixed in, with a weight tuned on `dev` or on a part of them.
    `boost` makes the listed words that many times likelier; by default up to 2000, less for a long list.

    With `lookahead`, a Kaldi model gets HCLr.fst and Gr.fst, which take seconds. A Vosk model needs no `lm`
    or `lexicon`, and `output` becomes a whole Vosk model.
    `compounds=False` sends every word through the class. `max_new_ngrams` caps what the model gains, and
    words keep their ids in the table `symbols`. `language` is a code such as "nl", or a language's folder.
    """
    if dev and not texts:
        raise InputError("--dev tunes the weight of domain text, and there is none", remedy="Give --text too")
    if boost is not None and not 1 <= boost <= _MAX_BOOST:
        raise InputError(f"the boost is {boost:g}", remedy=f"Give a factor from 1 to {_MAX_BOOST:,}")
    language = load_language(language)
    check_outputs([lm, lexicon, words, symbols, dev, *texts], [Path(output, name) for name in _FILES])
    check_replaceable(output, "adaptation", _FILES)
    earlier = SymbolTable.read(symbols) if symbols else None
    system = read_system(lm, lexicon, acoustic_model, language, Path(output), earlier, lookahead)
    model, old_lexicon, finish = system.model, system.lexicon, system.finish
    check_outputs([old_lexicon.path], [Path(output, name) for name in _FILES])
    class_word = "<unk>" if is_unknown_word(class_word) else class_word
    _check_model(model, old_lexicon, class_word, system.source)
    del system
    requests = read_requests(words, old_lexicon, known=model.vocabulary.ids)
    if not requests.words and not texts:
        raise InputError("the list of words is empty", words, remedy="Give a word a line, or --text")
    text, dev_text = read_corpus(texts) if texts else None, read_corpus([dev]) if dev else None
    if dev and dev_text:
        dev_text.warn_if_unknown_to(
            model.vocabulary.extended(text.vocabulary if text else ()), dev, "the model"
        )
    from_text = _unknown_words(text, model.vocabulary) if text else []

    extension = _extended_lexicon(old_lexicon, requests, from_text, language)
    usable = [word for word in requests.words if word not in extension.left_out and not is_unknown_word(word)]
    placement = Placement(class_word, compounds, max_new_ngrams, boost)
    model, added, raised = with_words(model, usable, extension.lexicon, language, placement)
    weight = None
    if text:
        unspoken = extension.left_out.keys() - model.vocabulary.ids.keys()
        kept = Vocabulary(word for word in text.vocabulary if word not in unspoken)
        added |= {word: "from the text" for word in kept if word not in model.vocabulary}
        mixed, weight = mix_in_text(model, text.in_vocabulary(kept), dev_text)
        model = no_less_likely(mixed, usable, model)

    # In an earlier output a stale lexiconp.txt would win from the new lexicon.txt, and so would a Vosk graph.
    outdated = ["lexiconp.txt", *(("rescore/G.*", "HCL?.fst") if acoustic_model else ())]
    with atomic_files(output, outdated, "adaptation") as folder:
        _write(model, extension, folder)
        finish(model, extension.lexicon, folder)
    return Adaptation(added, extension, weight, raised)


def _extended_lexicon(
    lexicon: Lexicon, requests: Requests, from_text: list[str], language: Language
) -> LexiconExtension:
    """Its `left_out` also has the tags that `extend_lexicon` skips, as they cannot be decoded either."""
    words = requests.words + from_text
    extension = extend_lexicon(lexicon, words, language, given=requests.given)
    tags = {word: "a tag, which needs its phones after it" for word in words if word not in extension.lexicon}
    return replace(extension, left_out=tags | extension.left_out)


def _unknown_words(text: Corpus, known: Vocabulary) -> list[str]:
    unknown = [word for word in text.vocabulary if word not in known]
    counts = text.word_counts()
    share = counts[text.vocabulary.encode(unknown)].sum() / max(counts[len(SPECIAL_WORDS) :].sum(), 1)
    if share > _SUSPECT_UNKNOWN_SHARE:
        advice = "if it has capitals or punctuation that the model lacks, run `lmtools normalize` first"
        logger.warning("%.0f%% of the text's words are new to the model; %s", 100 * share, advice)
    return unknown


def _write(model: BackoffModel, extension: LexiconExtension, folder: Path) -> None:
    lexicon = extension.lexicon
    # To Kaldi each spelling of the unknown word is another word, so the lexicon's is written.
    write_arpa(model, folder / "lm.arpa", unknown_spelling(lexicon.pronunciations))
    write_lexicon(lexicon, folder / "lexicon.txt", probabilities=False)
    if lexicon.probabilities:
        write_lexicon(lexicon, folder / "lexiconp.txt")
    write_lexicon(Lexicon({w: lexicon.pronunciations[w] for w in extension.sources}), folder / "added.txt")
    write_lines(
        folder / "not_added.txt", (f"{word}: {reason}" for word, reason in extension.left_out.items())
    )


def _check_model(model: BackoffModel, lexicon: Lexicon, class_word: str, path: PathLike) -> None:
    if class_word not in model.vocabulary:
        remedy = "Give --class a word or placeholder of its training text"
        raise InputError(f"the model has no class {quoted(class_word)}", path, remedy=remedy)
    if not any(word in lexicon for word in model.vocabulary if word not in SPECIAL_WORDS):
        logger.warning("model and lexicon have no word in common: check their case and script")
