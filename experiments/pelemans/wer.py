"""The five mappings of Pelemans et al. and the default, by first-pass WER on the demo system."""

from collections.abc import Iterator, Sequence

from lmtools_experiments.common.demo_system import DemoSystem, FirstPass
from lmtools_experiments.pelemans.setup import (
    HONEST,
    MAPPINGS,
    NO_MAPPING,
    ORACLE,
    ORACLE_NOTE,
    PAPER_WERS_WITHOUT_MAPPING,
    mapped_members,
)

from lmtools.compounds.adding.extension import extend_model
from lmtools.compounds.adding.ngram_copies import expand_classes
from lmtools.ngram.backoff import BackoffModel
from lmtools.ngram.estimation.in_memory import train_ngram
from lmtools.pipeline.experiment import Experiment
from lmtools.report.summary import format_change, format_p
from lmtools.report.tables import Cell, Table
from lmtools.scoring.alignment import align_transcripts
from lmtools.scoring.breakdown import word_recall
from lmtools.scoring.significance import compare_scores
from lmtools.scoring.tuning import Tuning
from lmtools.scoring.wer import Score, score_transcripts
from lmtools.text.word_list import read_word_list

TITLE = "Compounds: the five mappings of Pelemans et al., by word error rate"

_TESTS = ("change (95% interval)", "p sign", "p Wilcoxon")
_LIST_ORDER = 3


def run(experiment: Experiment) -> list[Table]:
    bench = _Bench(experiment)
    base = bench.base(_LIST_ORDER)
    baseline = bench.demo.first_pass("no-mapping", base)
    by_order = bench.as_in_the_paper(experiment.options["orders"], baseline.tuning)
    return [*by_order, bench.with_list(base, baseline)]


class _Bench:
    def __init__(self, experiment: Experiment) -> None:
        self.demo, self.budget = DemoSystem(experiment), experiment.options["max_new_ngrams"]
        self.corpus, self.dev = self.demo.recipe.training_corpus(), self.demo.recipe.dev_corpus()
        self.size = round(experiment.options["vocab_part"] * len(self.corpus.vocabulary))
        self.references = self.demo.references["test"]

    def base(self, order: int) -> BackoffModel:
        return train_ngram(self.corpus, order, vocabulary=self.corpus.most_frequent(self.size))

    def as_in_the_paper(self, orders: Sequence[int], tuning: Tuning) -> list[Table]:
        """Its table 2: only the compounds of the test set are added, and only their utterances are scored."""
        scores: dict[str, list[Score]] = {}
        for order in orders:
            base, spoken = self.base(order), [word for words in self.references.values() for word in words]
            models = {NO_MAPPING: base} | dict(self._mapped(base, ORACLE, spoken))
            added = set(models[MAPPINGS[0].name].vocabulary.words[len(base.vocabulary) :])
            said = {key: words for key, words in self.references.items() if not added.isdisjoint(words)}
            for number, (name, model) in enumerate(models.items()):
                heard = self.demo.on_fragments(f"order{order}-oracle-{number}", model, said, tuning)
                scores.setdefault(name, []).append(score_transcripts(said, heard))
        published = {NO_MAPPING: PAPER_WERS_WITHOUT_MAPPING} | {m.name: m.paper_wers for m in MAPPINGS}
        rows: list[list[Cell]] = [
            [name, *(f"{s.wer:.2f} ({published[name][n - 2]:.2f})" for n, s in zip(orders, own, strict=True))]
            for name, own in scores.items()
        ]
        notes = (
            f"In brackets, the paper's figure for CGN's read speech. As there, only the {len(said)} test "
            f"utterances that have one of the {len(added)} new compounds are scored "
            f"({scores[NO_MAPPING][0].words:,} words). The models have the {self.size:,} commonest words of "
            "the demo's text, and each its own graph. LM weight and word penalty are those of the trigram "
            f"without a mapping on dev. {ORACLE_NOTE}"
        )
        uniform = scores[MAPPINGS[3].name]
        claim: list[list[Cell]] = [
            [against, order, *_tests(before, after)]
            for against in (NO_MAPPING, MAPPINGS[1].name)
            for order, before, after in zip(orders, scores[against], uniform, strict=True)
        ]
        claim_notes = (
            "The paper's main claim is against the class <unk>: -0.30 points (1% relative) at order 3, and "
            "much the same at the others, with p < 0.0001 in both tests. Utterances are the units."
        )
        return [
            Table("First-pass WER by order (table 2)", ["mapping", *map(str, orders)], rows, notes),
            Table("What uniform on the head gains", ["against", "order", *_TESTS], claim, claim_notes),
        ]

    def with_list(self, base: BackoffModel, baseline: FirstPass) -> Table:
        recipe = self.demo.recipe
        words = read_word_list(recipe.word_list() or recipe.data("word_list.txt"))
        default = extend_model(base, words, self.corpus, "nl", dev=self.dev, max_new_ngrams=self.budget).model
        models = {"default mapper and estimator": default} | dict(self._mapped(base, HONEST, words))
        rows: list[list[Cell]] = [[NO_MAPPING, 0, *_wers(baseline), *[None] * 5]]
        for number, (name, model) in enumerate(models.items()):
            found = self.demo.first_pass(f"list-{number}", model)
            added = set(model.vocabulary.words[len(base.vocabulary) :])
            recall = word_recall(align_transcripts(self.references, found.hypotheses["test"]), added)
            tests = _tests(baseline.scores["test"], found.scores["test"])
            right, wrong = f"{recall.found} of {recall.total}", recall.false_alarms.total()
            rows.append([name, len(added), *_wers(found), *tests, right, wrong])
        columns = ["mapping", "new words", "dev WER", "test WER", "test errors", *_TESTS]
        notes = (
            f"Trigrams with at most {self.budget:,} new n-grams, on all of test. LM weight and word penalty "
            "are tuned on dev for each. Changes are against no mapping."
        )
        title = "First-pass WER with the compounds of a word list"
        return Table(title, [*columns, "new words right", "new words wrong"], rows, notes)

    def _mapped(
        self, base: BackoffModel, condition: str, words: Sequence[str]
    ) -> Iterator[tuple[str, BackoffModel]]:
        for _, mapping, members in mapped_members(base, self.corpus, self.dev, {condition: words}, True):
            yield mapping.name, expand_classes(base, members, self.budget)


def _wers(found: FirstPass) -> list[Cell]:
    return [found.scores["dev"].wer, found.scores["test"].wer, found.scores["test"].errors]


def _tests(before: Score, after: Score) -> list[Cell]:
    comparison = compare_scores(before, after)
    return [format_change(comparison), format_p(comparison.p_sign), format_p(comparison.p_wilcoxon)]
