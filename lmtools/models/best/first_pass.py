"""The best single back-off model of a given size, from the parts of `train best`."""

import logging
from collections.abc import Sequence

from lmtools.io.errors import InputError
from lmtools.models.best.training import Best
from lmtools.models.blend.contexts import Pattern
from lmtools.models.blend.distilling import distil, peak_bytes
from lmtools.models.blend.forest import Seed
from lmtools.ngram.backoff import BackoffModel
from lmtools.ngram.counting.counts import check_order
from lmtools.ngram.counting.memory import resident_bytes
from lmtools.ngram.estimation.in_memory import train_ngram
from lmtools.ngram.interpolation.as_backoff import merge_models
from lmtools.ngram.interpolation.linear import tune_mixture
from lmtools.ngram.perplexity import perplexity
from lmtools.ngram.pruning.entropy import prune_model
from lmtools.text.corpus import Corpus

log = logging.getLogger(__name__)

#: On so few tokens, often of a closed grammar, plain Kneser-Ney models can be better.
_SMALL = 500_000
#: What an n-gram is worth changes as others go, so pruning takes steps. That gains 1.3% on parliament dev.
_SIZES_ON_THE_WAY = (4, 2.8, 2, 1.6, 1.35, 1.2, 1.1, 1.04, 1)
_WORD_MODEL = Pattern.parse("w4 w3 w2 w1 > w")


def first_pass_model(best: Best, ngrams: int, order: int = 4) -> BackoffModel:
    """At most `ngrams` n-grams, unigrams included, that come as close as they can to the whole model.

    Its classes lend their probabilities to n-grams that the text lacks, too.
    `best` comes from `train_best`, and `order` is the length of the longest n-grams.
    """
    check_order(order)
    material = best.material
    check_size([material.dev], ngrams)
    seeds = [part.candidate.seed for part in best.parts if part.candidate.seed]
    words = [Seed(_WORD_MODEL, texts) for texts in (tuple(material.files), *(seed.texts for seed in seeds))]
    sizes = material.weights * [text.size for text in material.files]
    shares = dict(zip(material.files, (sizes / sizes.sum()).tolist(), strict=True))
    large = distil(
        material.forest, list(dict.fromkeys([*words, *seeds])), shares, material.dev, order, ngrams
    )
    log.info(
        "%s n-grams to choose from: dev perplexity %.2f",
        f"{large.offsets[-1]:,}",
        perplexity(large, material.dev).perplexity,
    )
    for size in _SIZES_ON_THE_WAY:
        if large.offsets[-1] > size * ngrams:
            large = prune_model(large, round(size * ngrams))
    models = [large]
    if sum(text.size for text in material.files) <= _SMALL:
        smoothed = [train_ngram(corpus, order, warn=False) for corpus in material.texts.values()]
        models.append(
            prune_model(merge_models(smoothed, tune_mixture(smoothed, material.dev).weights), ngrams)
        )
    model = min(models, key=lambda each: perplexity(each, material.dev).perplexity)
    log.info("ARPA of order %d: dev perplexity %.2f", order, perplexity(model, material.dev).perplexity)
    return model


def check_memory(tokens: int, order: int, ngrams: int, memory: int) -> None:
    """Refuse before training a cap that the ARPA would break after it."""
    if (needed := resident_bytes() + peak_bytes(tokens, order, ngrams)) > memory:
        cause = f"an ARPA of {ngrams:,} n-grams is chosen in memory, and needs about {needed >> 20}M"
        raise InputError(cause, remedy="Give more --memory, or fewer --ngrams")


def check_size(corpora: Sequence[Corpus], ngrams: int) -> None:
    """Refuse before training a size that pruning would refuse after it."""
    if ngrams < (words := len({word for corpus in corpora for word in corpus.vocabulary})):
        raise InputError(
            f"{ngrams:,} n-grams are fewer than the {words:,} words, which all stay", remedy="Ask for more"
        )
