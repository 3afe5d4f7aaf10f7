"""What the experiments on compounds share."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lmtools.compounds.adding.candidates import find_candidates
from lmtools.compounds.adding.estimators import estimate_members
from lmtools.compounds.adding.members import Members
from lmtools.compounds.heads.pelemans import PelemansMapper, pelemans_lexicons
from lmtools.compounds.known_words import KnownWords
from lmtools.ngram.interface import LanguageModel
from lmtools.pipeline.experiment import Experiment
from lmtools.text.corpus import Corpus, read_corpus

NO_MAPPING = "no mapping"
HONEST, ORACLE = "word list", "oracle"
ORACLE_NOTE = (
    "The oracle rows add just the compounds of the text that is scored, as the paper did. "
    "No real system can know them."
)


class Mapping(NamedTuple):
    """`paper_wers` are those of the paper's table 2, at orders 2 to 5."""

    name: str
    estimator: str
    on: str
    paper_wers: tuple[float, ...] = ()


PAPER_WERS_WITHOUT_MAPPING = (31.31, 28.23, 27.59, 27.53)
MAPPINGS = (
    Mapping("uniform, on <unk>", "uniform", "unk", (30.70, 27.67, 27.02, 26.97)),
    Mapping("unigram-based, on <unk>", "unigram", "unk", (30.63, 27.59, 26.96, 26.90)),
    Mapping("unigram-based, on the head", "unigram", "head", (30.69, 27.65, 27.00, 26.95)),
    Mapping("uniform, on the head", "uniform", "head", (30.33, 27.29, 26.65, 26.62)),
    Mapping("tuned, on <unk>", "tuned", "unk"),
    Mapping("tuned, on the head (default)", "tuned", "head"),
)


def kaldi_nl_text(experiment: Experiment) -> Corpus:
    """The text of kaldi-nl's own model."""
    return read_corpus(
        [experiment.input(f"text/nl-{name}/train.txt.gz") for name in ("parliament", "press", "tatoeba")]
    )


def mapped_members(
    model: LanguageModel,
    corpus: Corpus,
    dev: Corpus,
    conditions: dict[str, Sequence[str]],
    only_published: bool = False,
) -> Iterator[tuple[str, Mapping, Members]]:
    """The words of each condition with each mapping. All add the words that the paper's mapper splits."""
    known, mapper = KnownWords(model, corpus), PelemansMapper(pelemans_lexicons(corpus, "nl"))
    for condition, words in conditions.items():
        candidates = find_candidates(known, mapper, words)
        for mapping in MAPPINGS:
            if mapping.paper_wers or (condition == HONEST and not only_published):
                yield condition, mapping, estimate_members(candidates, mapping.estimator, mapping.on, dev)
