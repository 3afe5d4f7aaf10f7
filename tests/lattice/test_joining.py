from dataclasses import replace

import numpy as np
import pytest

from lmtools.compounds.adding.extension import exact_class_model
from lmtools.compounds.joins import JoinModel, JoinWeights
from lmtools.compounds.splits import Split
from lmtools.io.symbols import SymbolTable
from lmtools.lattice.edits.compound_arcs import compound_joiner
from lmtools.lattice.formats.archives import read_lattices
from lmtools.lattice.lattice import Lattice, spans_of
from lmtools.lattice.rescoring.replacing import rescore_lattices
from lmtools.ngram.arpa.files import write_arpa
from lmtools.ngram.estimation.in_memory import train_ngram
from lmtools.ngram.interpolation.linear import Mixture
from lmtools.scoring.tuning import best_transcripts
from lmtools.text.corpus import Corpus

TEXT = ["de pomp lekt"] * 5 + [
    "een fiets rijdt",
    "geen tijd",
    "veel druk",
    "het boek en de kast",
    "'s avonds",
]


@pytest.fixture(scope="module")
def model():
    return train_ngram(Corpus.of(line.split() for line in TEXT), 3)


@pytest.fixture
def words(model):
    return SymbolTable.numbering(["<eps>", *model.vocabulary.words[3:]])


def chain(sentence, words):
    """One path. Arc i has the frames 2i + 1 and 2i + 2, a graph cost of 1 and an acoustic cost of 10."""
    ids = [words.ids[word] for word in sentence.split()]
    count = len(ids)
    final = np.array([np.inf] * count + [0])
    states, frames = np.arange(count), np.arange(1, 2 * count + 1)
    return Lattice(
        "u",
        count + 1,
        states,
        states + 1,
        ids,
        [1] * count,
        [10] * count,
        final,
        final,
        frames,
        spans_of([2] * count),
    )


def paths(lattice, words, state=0):
    """Each path's words, graph cost, acoustic cost and frames."""
    if lattice.is_final[state]:
        yield (), lattice.final_graph_cost[state], lattice.final_acoustic_cost[state], ()
    for arc in np.flatnonzero(lattice.source == state):
        word = (words.symbols[lattice.word[arc]],) if lattice.word[arc] else ()
        frames = tuple(lattice.transition_ids[slice(*lattice.arc_spans[arc])])
        for rest, graph, acoustic, later in paths(lattice, words, lattice.target[arc]):
            yield (
                word + rest,
                graph + lattice.graph_cost[arc],
                acoustic + lattice.acoustic_cost[arc],
                frames + later,
            )


def rescored(sentence, words, old, new, word_list=()):
    edit = compound_joiner(words, new, "nl", word_list)
    (lattice,) = rescore_lattices([chain(sentence, words)], words, old, new, edit=edit)
    return {" ".join(path[0]): path[1:] for path in paths(lattice, words)}


def cost(model, sentence):
    return -np.log(10) * model.score_sentence(sentence.split()).sum()


@pytest.mark.parametrize("sentence", ["de fiets pomp lekt", "de fiets <eps> pomp lekt"])
def test_a_join_is_scored_as_its_head_times_its_share_and_keeps_the_sound(model, words, sentence):
    found = rescored(sentence, words, model, model)
    apart, joined = found["de fiets pomp lekt"], found["de fietspomp lekt"]
    (join,) = JoinModel(model, "nl").best_joins([Split("fiets", "", "pomp")], JoinWeights())
    assert join.cost > 0
    expected = cost(model, "de pomp lekt") + join.cost - cost(model, "de fiets pomp lekt")
    assert joined[0] - apart[0] == pytest.approx(expected, abs=1e-3)
    arcs = len(sentence.split())
    assert joined[1:] == apart[1:] == (10 * arcs, tuple(range(1, 2 * arcs + 1)))


def test_a_word_list_raises_the_odds(model, words):
    without, listed = (rescored("de fiets pomp", words, model, model, some) for some in ([], ["fietspomp"]))
    assert listed["de fietspomp"][0] < without["de fietspomp"][0] - 1


@pytest.mark.parametrize(
    ("sentence", "word_list", "compound"),
    [
        ("tijd druk", ["tijdsdruk"], "tijdsdruk"),
        ("tijd 's druk", ["tijdsdruk"], "tijdsdruk"),
        ("boek en kast", ["boekenkast"], "boekenkast"),
    ],
)
def test_binding_morphemes_are_heard_or_supplied(model, words, sentence, word_list, compound):
    assert compound in rescored(sentence, words, model, model, word_list)


def test_function_words_are_not_joined(model, words):
    assert list(rescored("de pomp en de kast", words, model, model)) == ["de pomp en de kast"]


def test_a_compound_that_the_new_model_has_gets_that_models_score(model, words):
    new = Mixture([exact_class_model(model, ["fietspomp"], None, "nl").model, model], [0.9, 0.1])
    found = rescored("de fiets pomp", words, model, new)
    expected = cost(new, "de fietspomp") - cost(new, "de fiets pomp")
    assert found["de fietspomp"][0] - found["de fiets pomp"][0] == pytest.approx(expected, abs=1e-3)


def test_an_attested_word_is_joined_though_it_is_no_compound_and_a_made_up_one_is_not():
    model = train_ngram(Corpus.of(line.split() for line in [*TEXT, "eet", "baar", "kast"]), 2)
    pairs = [Split("eet", "", "baar"), Split("de", "", "baar")]
    attested, made_up = JoinModel(model, "nl").best_joins(pairs, JoinWeights(bonus=5))
    assert (attested.word, made_up) == ("eetbaar", None)


def test_the_margin_is_paid_in_nats(model):
    joins = JoinModel(model, "nl", ["fietspomp"])
    free, default = (
        joins.best_joins([Split("fiets", "", "pomp")], weights)[0]
        for weights in (JoinWeights(0), JoinWeights())
    )
    assert default.cost - free.cost == pytest.approx(3.5)


def test_an_unpriced_join_keeps_the_first_pass_scores_and_names_its_parts(model, words):
    joiner = compound_joiner(words, model, "nl", ["tijdsdruk"])
    for key, parts in {"a": "tijd druk", "b": "tijd 's druk"}.items():
        lattice = replace(chain(f"de {parts}", words), key=key)
        joiner.prepare([lattice])
        found = {" ".join(path[0]): path[1:] for path in paths(joiner.with_joins(lattice), words)}
        assert found["de tijdsdruk"] == found[f"de {parts}"]
    assert [joiner.parts("tijdsdruk", key) for key in "ab"] == [("tijd", "druk"), ("tijd", "'s", "druk")]
    assert joiner.parts("de") == ("de",)


def test_a_german_head_gives_its_capital_to_the_compound():
    german = train_ngram(Corpus.of([["die", "Arbeit", "am", "Markt"]]), 2)
    (join,) = JoinModel(german, "de", ["Arbeitsmarkt"]).best_joins(
        [Split("Arbeit", "", "Markt")], JoinWeights()
    )
    assert join[:2] == ("Arbeitsmarkt", "Markt")


SLF = (
    "N=4 L=3\nI=0\nI=1\nI=2\nI=3\nJ=0 S=0 E=1 W=de a=-1\nJ=1 S=1 E=2 W=fiets a=-1\nJ=2 S=2 E=3 W=pomp a=-1\n"
)


@pytest.mark.parametrize("kind", ["kaldi", "slf"])
def test_the_command_adds_the_word_to_the_table_and_lets_it_win(cli, write, tmp_path, model, words, kind):
    write_arpa(model, tmp_path / "lm.arpa")
    words.write(tmp_path / "words.txt")
    arcs = "".join(f"{i} {i + 1} {words.ids[word]} 1,1,\n" for i, word in enumerate(["de", "fiets", "pomp"]))
    source = (
        [write("u.slf", SLF)]
        if kind == "slf"
        else [write("lat", f"u\n{arcs}3\n\n"), "--words", tmp_path / "words.txt"]
    )
    models = "--old-lm", tmp_path / "lm.arpa", "--lm", tmp_path / "lm.arpa"
    joining = "--join-compounds", "--lang", "nl", "--word-list", write("list", "fietspomp\n")
    cli("lattice", "rescore", *source, *models, *joining, "-o", tmp_path / "out", "--jobs", 1)
    table = SymbolTable.read(tmp_path / "out/words.txt")
    assert kind == "slf" or table.ids == words.ids | {"fietspomp": len(words)}
    assert best_transcripts(read_lattices(tmp_path / "out"), table, 10) == {"u": ["de", "fietspomp"]}
