"""How often a new word of a list would stand in another text as long as the training text."""

import numpy as np
from numpy.typing import NDArray

from lmtools.compounds.adding.candidates import Candidates
from lmtools.compounds.prior.factors import EXPONENT_ROWS, Factors
from lmtools.ngram.rows import Floats
from lmtools.text.corpus import Corpus
from lmtools.text.vocabulary import UNK

#: By Good and Turing, unseen words are as frequent as those seen once. A full list's compounds are this
#: part of them, and so are its other words.
_LISTED_PART = 0.25
#: This part is shared evenly, so that every word of a short list counts as seen half a time or more.
_EVEN_PART, _EVEN_PART_OF_FULL_LIST = 0.1, 0.01
#: Without dev text, this part goes as in text on other things.
_GENERAL_PART = 0.1
#: Taken off the count of a word that the text has and the model lacks.
_DISCOUNT = 0.5
#: How far dev text may move a log mass, and an exponent: standard deviations of a Gaussian prior.
_MASS_SPREAD, _EXPONENT_SPREAD = 1.5, 0.1
_MASSES = 3


class ExpectedCounts:
    """The count ĉ(u) of Pelemans et al., equation 2, which they leave open.

    It is the word's own count + an even part + two products of powers of its factors: one for more text
    like the training text, and one for text on other things. The parameters are the logarithms of the
    even part and of the two products' scales, and then the first product's exponents.
    """

    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates
        known, words = candidates.known, candidates.words
        self._own = np.maximum(np.array([known.count(word) for word in words]) - _DISCOUNT, 0)
        factors = Factors(known, candidates.frequencies, candidates.entries)
        logs = factors.logs(words, [candidates.splits.get(word) for word in words])
        alike, general = EXPONENT_ROWS
        self._logs = logs - np.average(logs, axis=0, weights=np.exp(logs @ alike))
        self._general = np.exp(self._logs @ general)
        unseen = max(_LISTED_PART * (bool(candidates.splits) + bool(candidates.others)) * known.seen_once, 1)
        even_part = _EVEN_PART_OF_FULL_LIST if factors.has_full_list else _EVEN_PART
        mass = min(0.5 * len(words), (1 - even_part) * unseen)
        masses = [
            min(0.5, even_part * unseen / len(words)),
            mass * (1 - _GENERAL_PART) / np.exp(self._logs @ alike).sum(),
            mass * _GENERAL_PART / self._general.sum(),
        ]
        self.untuned = np.concatenate([np.log(masses), alike])

    def counts(self, parameters: Floats) -> Floats:
        return self._own + self._terms(parameters).sum(axis=0)

    def tuned(self, classes: NDArray[np.int32], dev: Corpus) -> Floats:
        """The parameters under which `dev` is likeliest. Only in-class shares depend on them."""
        from scipy.optimize import minimize  # It takes a quarter of a second.

        known = self._candidates.known
        said = dev.in_vocabulary(known.vocabulary.extended(self._candidates.words)).word_counts()
        class_said, member_said = np.split(said, [len(known.vocabulary)])
        class_counts = known.class_counts
        if self._candidates.others:
            # Words without a head take their probability from all words, not from <unk>.
            class_said[UNK] = class_said.sum()
            class_counts = np.append(class_counts.sum(), class_counts[1:])
        class_said = class_said + np.bincount(classes, member_said, len(class_said))
        spread = np.full(len(self.untuned), _EXPONENT_SPREAD)
        spread[:_MASSES] = _MASS_SPREAD

        def loss(parameters: Floats) -> tuple[float, Floats]:
            terms = self._terms(parameters)
            counts = self._own + terms.sum(axis=0)
            totals = class_counts + np.bincount(classes, counts, len(class_said))
            slopes = (class_said / totals)[classes] - member_said / counts
            gradient = np.append(terms @ slopes, (slopes * terms[1]) @ self._logs)
            moved = (parameters - self.untuned) / spread
            value = class_said @ np.log(totals / class_counts) - member_said @ np.log(counts)
            return value + moved @ moved / 2, gradient + moved / spread

        bounds = np.column_stack([self.untuned - 8 * spread, self.untuned + 8 * spread])
        return minimize(loss, self.untuned, jac=True, method="L-BFGS-B", bounds=bounds).x

    def _terms(self, parameters: Floats) -> Floats:
        alike = np.exp(self._logs @ parameters[_MASSES:])
        return np.exp(parameters[:_MASSES, None]) * [np.ones(len(alike)), alike, self._general]
