"""How the words that a user asks for enter a finished model."""

import logging
from dataclasses import dataclass

import numpy as np

from lmtools.compounds.adding.extension import LONG_LIST, compounds_among, extend_model
from lmtools.compounds.adding.members import Members
from lmtools.compounds.adding.ngram_copies import MAX_NEW_NGRAMS, expand_classes
from lmtools.compounds.adding.word_classes import add_words
from lmtools.compounds.known_words import rare_logprob, unigram_logprobs
from lmtools.lexicon.lexicon import Lexicon, Pronunciation
from lmtools.ngram.backoff import BackoffModel
from lmtools.ngram.normalising import history_sums, plain
from lmtools.ngram.rows import Floats, Ids
from lmtools.ngram.trie import NEVER, ROOT
from lmtools.text.language import Language
from lmtools.text.vocabulary import BOS, EOS

logger = logging.getLogger(__name__)

#: The default budget for the contexts that a new word inherits. It keeps the graph near its old size.
NGRAMS_PER_WORD = 500
#: A word that a user asks for is likelier than its absence from the training text suggests. By default it
#: is raised this much, but only until the new words together have _BOOSTED_MASS of the unigram probability.
_DEFAULT_BOOST = 2000.0
_BOOSTED_MASS = 0.05
#: Short words turn up unspoken. For each phone that a word has less than this many, it rises less.
_SAFE_PHONES, _FOR_EACH_PHONE_LESS = 5, 0.35
#: Compounds and known words have contexts of their own, in which a larger factor would drown all others.
_COMPOUND_BOOST, _KNOWN_BOOST = 600.0, 30.0
#: A word that the model has is raised no further than a new word would stand, but at least by this factor.
_LEAST_RAISE = 3.0
#: A log10 probability below this stands for "never", which no factor would mend.
_IMPOSSIBLE = -20
_BY_HEADS = "through their heads"


@dataclass(frozen=True)
class Placement:
    """Compounds enter through their heads if `compounds` is true, and other words through `class_word`.

    `boost` multiplies the probabilities of the words, but not those of a named class's members.
    """

    class_word: str = "<unk>"
    compounds: bool = True
    max_new_ngrams: int | None = None
    boost: float | None = None


def with_words(
    model: BackoffModel, words: list[str], lexicon: Lexicon, language: Language, placement: Placement
) -> tuple[BackoffModel, dict[str, str], list[str]]:
    """The model with every one of the words, whatever the budget.

    Also how each entered, and which of them it had already and were made likelier.
    """
    named_class = placement.class_word != "<unk>"
    new = [word for word in words if word not in model.vocabulary]
    known = [word for word in words if model.vocabulary.ids.get(word, 0) > EOS]
    rare = 10 ** rare_logprob(unigram_logprobs(model))
    # A word that the model has can still join a class.
    words = [word for word in words if word != placement.class_word] if named_class else new
    budget = placement.max_new_ngrams
    budget = min(NGRAMS_PER_WORD * len(words), MAX_NEW_NGRAMS) if budget is None else budget
    compounds: list[str] = []
    if new and placement.compounds and language.has("compounds.toml"):
        size = sum(model.ngram_counts)
        model, compounds = _with_compounds(model, new, language, max(budget, len(new)))
        budget = max(
            budget - (sum(model.ngram_counts) - size), budget - budget * len(compounds) // len(words)
        )
    routes = dict.fromkeys(compounds, _BY_HEADS)
    if others := [word for word in words if word not in routes]:
        model = add_words(model, others, placement.class_word, budget).model
        routes |= dict.fromkeys(others, f"through {placement.class_word}")
    if named_class:
        if others and placement.boost:
            logger.warning("--boost does not apply to the %d words that share the class", len(others))
        new, known = compounds, [word for word in known if word not in routes]
    ids = model.vocabulary.encode(new + known)
    most = [_most(lexicon.pronunciations[word], routes[word] == _BY_HEADS) for word in new]
    factors = _factors(_chances(model, ids), np.array(most), rare, placement.boost)
    raised = [word for word, factor in zip(known, factors[len(new) :], strict=True) if factor > 1]
    return _scaled(model, ids, factors), routes, raised


def _with_compounds(
    model: BackoffModel, words: list[str], language: Language, budget: int
) -> tuple[BackoffModel, list[str]]:
    """Each of a short list counts as seen once. In a long one, the likely compounds must be told apart."""
    if len(words) >= LONG_LIST:
        extension = extend_model(model, words, None, language, max_new_ngrams=budget)
        return extension.model, list(extension.splits)
    found = compounds_among(words, model, None, language)
    once_each = np.ones(len(found.heads))
    members = Members.from_counts(found.words, found.heads, once_each, found.known.class_counts)
    return expand_classes(model, members, budget), found.words


def no_less_likely(model: BackoffModel, words: list[str], earlier: BackoffModel) -> BackoffModel:
    """The model in which these words have at least the unigram odds that they had in the `earlier` one."""
    ids = model.vocabulary.encode(words)
    before = _chances(earlier, earlier.vocabulary.encode(words))
    return _scaled(model, ids, np.maximum(before / _chances(model, ids), 1))


def _most(variants: list[Pronunciation], is_compound: bool) -> float:
    shortness = max(_SAFE_PHONES - min(map(len, variants)), 0)
    return min(_DEFAULT_BOOST * _FOR_EACH_PHONE_LESS**shortness, _COMPOUND_BOOST if is_compound else np.inf)


def _chances(model: BackoffModel, ids: Ids) -> Floats:
    return plain(model.trie.logprobs[ids])


def _factors(chances: Floats, most: Floats, rare: float, boost: float | None) -> Floats:
    """The new words come first, and `most` has their limits. `rare` is the chance of a word seen once."""
    possible = np.where(chances < 10.0**_IMPOSSIBLE, rare, chances)
    if boost is not None:
        return boost * possible / chances
    new, known = np.split(possible, [len(most)])
    mass = most @ new + _KNOWN_BOOST * np.minimum(known, rare).sum()
    share = min(_BOOSTED_MASS / max(mass, 1e-30), 1)
    raises = np.clip(
        share * _DEFAULT_BOOST * rare / known, _LEAST_RAISE, max(share * _KNOWN_BOOST, _LEAST_RAISE)
    )
    return np.append(np.maximum(share * most, 1), raises) * possible / chances


def _scaled(model: BackoffModel, ids: Ids, factors: Floats) -> BackoffModel:
    """After every history, each word's odds against the others are multiplied by its factor."""
    if (factors == 1).all():
        return model
    gains = np.zeros(model.ngram_counts[0], np.float32)
    gains[ids] = np.log10(factors)
    trie = model.trie._replace(logprobs=model.trie.logprobs + gains[model.trie.words])
    totals, children = np.log10(history_sums(trie, model.offsets)), np.diff(trie.first_child)
    logprobs = trie.logprobs - np.append(np.full(len(gains), totals[ROOT]), np.repeat(totals[:-1], children))
    logprobs[BOS] = NEVER
    backoffs = np.where(children, trie.backoffs + totals[trie.suffixes[: len(children)]] - totals[:-1], 0)
    trie = trie._replace(logprobs=logprobs.astype(np.float32), backoffs=backoffs.astype(np.float32))
    return BackoffModel(model.vocabulary, trie, model.offsets, model.unknown)
