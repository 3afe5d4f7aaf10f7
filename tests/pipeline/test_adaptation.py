import kenlm
import pytest

from lmtools.decode.first_pass import decode_posteriors
from lmtools.decode.posteriors import write_posteriors
from lmtools.io.symbols import SymbolTable
from lmtools.lexicon.lexicon import read_lexicon
from lmtools.ngram.arpa.files import write_arpa
from lmtools.ngram.estimation.in_memory import train_ngram
from lmtools.pipeline.adaptation import adapt
from lmtools.text.corpus import Corpus
from tests.ctc_support import heard
from tests.saved_forms import SAVED_FORMS

SENTENCES = ["de pomp lekt", "de fiets staat", "pak de pomp", "bel $NAAM", "stop", "de pomp lekt", "het café"]
LEXICON = """de d @\npomp p O m p\nlekt l E k t\nfiets f i t s\nstaat s t a t\npak p A k\nbel b E l
stop s t O p\nhet h E t\ncafé k A f e\nlamp l A m p\n"""


@pytest.fixture
def inputs(write, tmp_path):
    write_arpa(train_ngram(Corpus.of(map(str.split, SENTENCES)), warn=False), tmp_path / "old.arpa")
    return tmp_path / "old.arpa", write("old.lex", LEXICON)


@pytest.fixture
def run(inputs, cli, write, tmp_path):
    def run_adapt(words, *options, status=0, output="out"):
        files = ["--lm", inputs[0], "--lexicon", inputs[1], "--words", write("new.txt", words)]
        return cli("adapt", *files, "--lang", "nl", "-o", tmp_path / output, *options, status=status)

    return run_adapt


def probability(model, history, word):
    return 10 ** list(model.full_scores(f"{history} {word}", eos=False))[-1][0]


def assert_sums_to_one(folder):
    model = kenlm.Model(str(folder / "lm.arpa"))
    words = {*SymbolTable.read(folder / "words.txt").ids, "$NAAM"} - {"<eps>", "#0", "<s>"}
    words = [word for word in words if word in model or word == "<unk>"]
    for history in ("", "de", "pak de", "bel", words[-1]):
        assert sum(probability(model, history, word) for word in words) == pytest.approx(1, abs=1e-4)


def test_one_command_makes_fietspomp_decodable(run, write, tmp_path):
    tokens = ["<blk>", *sorted({phone for line in LEXICON.splitlines() for phone in line.split()[1:]})]
    outcome = run("fietspomp\n日本\n", "--model", write("tokens.txt", "\n".join(tokens)))
    out = tmp_path / "out"
    assert (out / "lexicon.txt").read_text() == LEXICON + "fietspomp f i t s p O m p\n"
    assert "fietspomp" in SymbolTable.read(out / "words.txt")
    assert "not added: 日本" in outcome.out
    assert (out / "not_added.txt").read_text().startswith("日本: no pronunciation")
    assert "日本" not in kenlm.Model(str(out / "lm.arpa"))
    assert_sums_to_one(out)
    speech = write_posteriors(tmp_path / "speech", [("u", heard(list("d@fitspOmplEkt"), tokens))])
    assert decode_posteriors(out / "graph", speech, tmp_path / "lattices") == {
        "u": ["de", "fietspomp", "lekt"]
    }


def test_a_compound_takes_its_heads_contexts_and_another_word_does_not(inputs, write, tmp_path):
    result = adapt(*inputs, write("new.txt", "fietspomp\nlamp\nstap\npomp\n"), "nl", tmp_path / "out")
    assert result.added == {
        "fietspomp": "through their heads",
        "lamp": "through <unk>",
        "stap": "through <unk>",
    }
    model = kenlm.Model(str(tmp_path / "out/lm.arpa"))
    assert probability(model, "de fietspomp", "lekt") > 3 * probability(model, "de lamp", "lekt")
    assert read_lexicon(tmp_path / "out/added.txt").pronunciations.keys() == {"fietspomp", "stap"}


def test_members_share_a_named_class(run, inputs, tmp_path):
    run("tom t O m\nfietspomp\n", "--class", "$NAAM", "--no-compounds")
    old, new = kenlm.Model(str(inputs[0])), kenlm.Model(str(tmp_path / "out/lm.arpa"))
    for name in ("tom", "fietspomp"):
        assert probability(new, "bel", name) == pytest.approx(probability(old, "bel", "$NAAM") / 2, rel=1e-3)
    assert new.score("stop") == pytest.approx(old.score("stop"), abs=1e-4)


def test_a_known_word_can_join_a_class(run, inputs, tmp_path):
    run("fiets\n", "--class", "$NAAM")
    old, new = kenlm.Model(str(inputs[0])), kenlm.Model(str(tmp_path / "out/lm.arpa"))
    expected = probability(old, "bel", "$NAAM") + probability(old, "bel", "fiets")
    assert probability(new, "bel", "fiets") == pytest.approx(expected, rel=1e-3)


def test_a_boost_multiplies_the_odds_of_new_words(run, tmp_path):
    odds = []
    for boost in ("1", "4"):
        run("fietspomp\nlamp\n", "--boost", boost)
        assert_sums_to_one(tmp_path / "out")
        model = kenlm.Model(str(tmp_path / "out/lm.arpa"))
        rivals = (("de", "fietspomp", "fiets"), ("stop", "lamp", "pak"))
        odds.append([probability(model, h, new) / probability(model, h, old) for h, new, old in rivals])
    assert odds[1] == pytest.approx([4 * value for value in odds[0]], rel=1e-3)


def test_the_default_boost_costs_other_words_at_most_five_percent(run, inputs, tmp_path):
    write_arpa(train_ngram(Corpus.of([f"w{n}"] for n in range(40_000)), warn=False), inputs[0])
    for words, expected in (
        (["lamp"], 700),
        (["lampt l A m p t"], 2000),
        ([f"n{n} l A m p" for n in range(4200)], 1),
    ):
        found = []
        for options in (["--boost", "1"], []):
            run("\n".join(words), *options)
            found.append(
                10 ** kenlm.Model(str(tmp_path / "out/lm.arpa")).score(words[0].split()[0], False, False)
            )
        assert found[1] / found[0] == pytest.approx(expected, rel=0.051)


def test_the_weight_of_domain_text_follows_the_dev_text(inputs, write, tmp_path):
    text, words = write("domain.txt", "het slot klapt\nhet slot lekt €\n" * 10), write("new.txt", "")
    weights = [
        adapt(*inputs, words, "nl", tmp_path / "out", texts=[text], dev=dev).text_weight
        for dev in (write("dev.txt", "de pomp lekt\nstop\n"), None)
    ]
    assert 0 < weights[0] < 0.2 < 0.8 < weights[1] < 1
    model, lexicon = kenlm.Model(str(tmp_path / "out/lm.arpa")), read_lexicon(tmp_path / "out/lexicon.txt")
    assert probability(model, "het slot", "klapt") > 0.3
    assert lexicon.pronunciations["slot"] == [tuple("slOt")]
    assert "€" not in model
    assert_sums_to_one(tmp_path / "out")


def test_one_sentence_of_text_gets_a_fixed_weight(run, write):
    assert "too short to tune" in run("", "--text", write("domain.txt", "het slot\n")).err


def test_word_ids_stay_when_asked(run, write, tmp_path):
    symbols = write("old_words.txt", "<eps> 0\npomp 1\nde 2\n#0 3\n")
    run("fietspomp\n", "--symbols", symbols)
    assert (tmp_path / "out/words.txt").read_text().startswith(symbols.read_text())


def test_pronunciation_probabilities_go_to_lexiconp_and_do_not_linger(run, inputs, tmp_path):
    inputs[1].write_text("fiets 1.0 f i t s\npomp 0.5 p O m p\n")
    run("fietspomp\n")
    assert "pomp 0.5 p O m p\nfietspomp 1.0 f" in (tmp_path / "out/lexiconp.txt").read_text()
    assert (tmp_path / "out/lexicon.txt").read_text().startswith("fiets f i t s\n")
    inputs[1].write_text(LEXICON)
    run("fietspomp\n")
    assert not (tmp_path / "out/lexiconp.txt").exists()


def test_a_system_in_capitals_stays_in_capitals(run, inputs, tmp_path):
    write_arpa(train_ngram(Corpus.of([["FIETS", "POMP"]]), warn=False), inputs[0], "<UNK>")
    inputs[1].write_text("<UNK> SPN\nFIETS F IY1 T S\nPOMP P AO1 M P\n")
    run("fietspomp\n")
    assert (tmp_path / "out/added.txt").read_text() == "FIETSPOMP F IY1 T S P AO1 M P\n"
    assert {"<UNK>", "FIETSPOMP"} <= set((tmp_path / "out/lm.arpa").read_text().split())


@pytest.mark.parametrize("form", ["bom", "utf16", "cp1252", "crlf", "nfd", "xz"])
def test_saved_forms_give_the_same_files(form, run, inputs, tmp_path):
    words = "Fietscafé\npaté p A t e\n"
    run(words, output="clean")
    for path in inputs:
        path.write_bytes(SAVED_FORMS[form](path.read_text()))
    run(SAVED_FORMS[form](words))
    for name in ("lm.arpa", "lexicon.txt", "words.txt"):
        assert (tmp_path / "out" / name).read_bytes() == (tmp_path / "clean" / name).read_bytes()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--class", "$PLAATS"], "no class '$PLAATS'"),
        (["--text", "absent.txt"], "absent.txt"),
        (["--dev", "dev.txt"], "--text"),
    ],
)
def test_bad_input_leaves_nothing(options, cause, run, tmp_path):
    assert cause in run("fietspomp\n", *options, status=2).err
    assert not (tmp_path / "out").exists()


def test_an_empty_list_is_refused(run):
    assert "new.txt: the list of words is empty" in run("\n", status=2).err


def test_an_input_is_never_replaced(run, write):
    lexicon = write("out/lexicon.txt", LEXICON)
    assert "would replace" in run("fietspomp\n", "--lexicon", lexicon, status=2).err
    assert lexicon.read_text() == LEXICON


def test_a_graph_that_is_not_ours_is_never_replaced(run, write):
    graph = write("out/graph/HCLG.fst", "precious")
    run("fietspomp\n", "--model", write("tokens.txt", "<blk>\na\n"), status=2)
    assert graph.read_text() == "precious"


@pytest.mark.parametrize(("options", "factor"), [(["--boost", "20"], 20), ([], 3)])
def test_a_listed_word_that_the_model_has_gains_after_every_history(options, factor, run, inputs, tmp_path):
    assert "made likelier: 1" in run("lekt\n<unk>\n", *options).out
    old, new = kenlm.Model(str(inputs[0])), kenlm.Model(str(tmp_path / "out/lm.arpa"))
    for history in ("", "de pomp", "pak", "het café"):
        odds = [probability(m, history, "lekt") / probability(m, history, "staat") for m in (old, new)]
        assert odds[1] / odds[0] == pytest.approx(factor, rel=1e-3)
    assert_sums_to_one(tmp_path / "out")


def test_by_default_a_rare_word_rises_more_than_a_common_one(run, inputs, tmp_path):
    sentences = [[f"w{n}", "de"] for n in range(20_000)] + [["pomp"], ["fiets"]]
    write_arpa(train_ngram(Corpus.of(sentences), warn=False), inputs[0])
    run("pomp\nde\n")
    old, new = kenlm.Model(str(inputs[0])), kenlm.Model(str(tmp_path / "out/lm.arpa"))
    odds = {
        w: [probability(m, "de", w) / probability(m, "de", "fiets") for m in (old, new)]
        for w in ("pomp", "de")
    }
    assert odds["pomp"][1] == pytest.approx(30 * odds["pomp"][0], rel=0.01)
    assert odds["de"][1] == pytest.approx(3 * odds["de"][0], rel=0.01)


def test_a_word_that_the_model_never_predicts_becomes_possible(run, inputs, tmp_path):
    inputs[0].write_text(
        "\\data\\\nngram 1=4\nngram 2=1\n\n\\1-grams:\n-99\t<s>\n-0.3\t</s>\n-0.3\tde\n-99\tpomp\n\n"
        "\\2-grams:\n-0.3\tde de\n\n\\end\\\n"
    )
    run("pomp\n")
    assert probability(kenlm.Model(str(tmp_path / "out/lm.arpa")), "de", "pomp") > 0.01


def test_domain_text_does_not_drown_a_listed_word_that_it_lacks(run, write, tmp_path):
    chances = []
    for options in ([], ["--text", write("domain.txt", "het slot klapt\n" * 50)]):
        run("lamp\n", *options)
        chances.append(10 ** kenlm.Model(str(tmp_path / "out/lm.arpa")).score("lamp", False, False))
    assert chances[1] > 0.7 * chances[0]


@pytest.mark.parametrize("unknown", ["[unk]", "<oov>"])
def test_any_spelling_of_the_unknown_word_stays(unknown, run, inputs, tmp_path):
    inputs[0].write_text(inputs[0].read_text().replace("<unk>", unknown))
    inputs[1].write_text(f"{LEXICON}{unknown} SPN\n")
    run("lamp\n", "--class", unknown)
    for name in ("lm.arpa", "words.txt"):
        assert {unknown, "lamp", "<unk>"} & set((tmp_path / "out" / name).read_text().split()) == {
            unknown,
            "lamp",
        }
