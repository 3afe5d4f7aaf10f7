"""The five mappings of Pelemans et al. and the default, by perplexity."""

from collections.abc import Callable

from lmtools_experiments.pelemans.scores import Scored, compared
from lmtools_experiments.pelemans.setup import (
    HONEST,
    MAPPINGS,
    NO_MAPPING,
    ORACLE,
    ORACLE_NOTE,
    mapped_members,
)

from lmtools.ngram.estimation.in_memory import train_ngram
from lmtools.ngram.interface import LanguageModel
from lmtools.ngram.interpolation.linear import tune_mixture
from lmtools.ngram.perplexity import perplexity_of
from lmtools.ngram.rows import Floats
from lmtools.pipeline.experiment import Experiment
from lmtools.report.tables import Cell, Table
from lmtools.text.corpus import read_corpus
from lmtools.text.word_list import read_word_list

TITLE = "Compounds: the five mappings of Pelemans et al., by perplexity"

_BY_UNIGRAM_ON_UNK, _BY_UNIGRAM, _UNIFORM, _TUNED_ON_UNK, _DEFAULT = (
    mapping.name for mapping in MAPPINGS[1:]
)
_BOTH = "tuned, both classes mixed"

#: By condition and mapping, a result for each order.
_Results = dict[tuple[str, str], list[Scored]]


def run(experiment: Experiment) -> list[Table]:
    paths = [experiment.input(f"text/nl-parliament/{part}.txt.gz") for part in ("train", "dev", "test")]
    train, dev, test = (read_corpus([path]) for path in paths)
    size, orders = experiment.options["vocab_size"], experiment.options["orders"]
    vocabulary, word_list = train.most_frequent(size), read_word_list(experiment.options["word_list"])
    bigram = train_ngram(train, 2, vocabulary=vocabulary)
    mapped = list(mapped_members(bigram, train, dev, {HONEST: word_list, ORACLE: test.vocabulary.words}))
    results: _Results = {}
    for order in orders:
        base = train_ngram(train, order, vocabulary=vocabulary)
        models: dict[tuple[str, str], LanguageModel] = {("", NO_MAPPING): base}
        for condition, mapping, members in mapped:
            models[condition, mapping.name] = members.class_model(base)
            if mapping.name == _DEFAULT:
                models[HONEST, _BOTH] = tune_mixture(
                    [models[HONEST, _DEFAULT], models[HONEST, _TUNED_ON_UNK]], dev
                )
        for names, model in models.items():
            results.setdefault(names, []).append(Scored.of(model, test, len(vocabulary)))
    added = {condition: len(members.words) for condition, _, members in mapped}
    method = (
        f"Exact class models on the {size:,} commonest words of `nl-parliament`, with modified Kneser-Ney "
        f"smoothing. The paper's mapper adds {added[HONEST]:,} words of the OpenTaal list, or "
        f"{added[ORACLE]:,} in the oracle rows. {ORACLE_NOTE} The tuned estimator and the mixture are ours, "
        "and are tuned on dev. Rows can be compared within a condition only: they then score the same "
        "tokens."
    )
    with_unk = (
        "Where unknown words are left out, what a mapping takes from `<unk>` costs it nothing, and what it "
        "takes from a head does. Here both count."
    )

    def table(title: str, tokens: Callable[[Scored], Floats], notes: str) -> Table:
        rows: list[list[Cell]] = [
            [*names, int((~scored[0].is_known).sum()), *(perplexity_of(tokens(each)) for each in scored)]
            for names, scored in results.items()
        ]
        columns = ["words added", "mapping", "unknown tokens", *(f"order {order}" for order in orders)]
        return Table(title, columns, rows, notes)

    return [
        table("Test perplexity, unknown words left out", lambda each: each.logprobs[each.is_known], method),
        table("Test perplexity, unknown words scored as <unk>", lambda each: each.logprobs, with_unk),
        _tests_table(results, orders),
    ]


def _tests_table(results: _Results, orders: list[int]) -> Table:
    pairs = [(ORACLE, _UNIFORM, _BY_UNIGRAM_ON_UNK), (ORACLE, _BY_UNIGRAM, _BY_UNIGRAM_ON_UNK)]
    pairs += [
        (HONEST, _UNIFORM, _BY_UNIGRAM_ON_UNK),
        (HONEST, _DEFAULT, _TUNED_ON_UNK),
        (HONEST, _BOTH, _TUNED_ON_UNK),
    ]
    rows: list[list[Cell]] = []
    for condition, head, unk in pairs:
        for order, ours, other in zip(orders, results[condition, head], results[condition, unk], strict=True):
            change, _, _, p = compared(ours, other, slice(None))
            rows.append(
                [condition, head, unk, order, *compared(ours, other, ours.near_compounds)[:3], change, p]
            )
    columns = ["words added", "mapping", "against", "order", "change %", "p sign", "p Wilcoxon"]
    columns += ["all tokens: change %", "all tokens: p paired t"]
    notes = (
        "The change in perplexity, with two-sided tests on each sentence's log probability. As in the "
        "paper, the first figures are for the sentences that have an added compound. The paper finds about "
        "-6% for the uniform head mapping under the oracle condition. `all tokens` is the whole text, "
        "`<unk>` included."
    )
    return Table("Head classes against the class <unk>", columns, rows, notes)
