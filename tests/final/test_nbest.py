import json

import numpy as np
import pytest

from lmtools.final.nbest.reading import Hypothesis, read_lists
from lmtools.final.nbest.rescoring import MBR, rescore_nbest
from lmtools.io.errors import InputError
from lmtools.ngram.arpa.files import write_arpa
from lmtools.ngram.estimation.in_memory import train_ngram
from lmtools.text.corpus import read_corpus
from tests.conftest import ROOT
from tests.saved_forms import SAVED_FORMS

TRAIN = ROOT / "examples/train.txt"
LISTS = {
    "u1": [Hypothesis("Eén café.", -1.5), Hypothesis("Een café", -2.0)],
    "u2": [Hypothesis("Ja", -0.5), Hypothesis("", -3.0)],
}


def json_lines(lists):
    entries = ({"id": key, "hypotheses": [h._asdict() for h in each]} for key, each in lists.items())
    return "".join(json.dumps(entry, ensure_ascii=False) + "\n" for entry in entries)


def noisy_lists(name, scale, seed):
    """The truth, and three copies with a word changed. The recogniser prefers the truth only a little."""
    random, lists, said = np.random.default_rng(seed), {}, {}
    vocabulary = TRAIN.read_text().split()
    for number, line in enumerate((ROOT / f"examples/{name}.txt").read_text().splitlines()):
        found = [(line, random.normal(0.5))]
        for _ in range(3):
            words = line.split()
            words[random.integers(len(words))] = random.choice(vocabulary)
            found.append((" ".join(words), random.normal()))
        found.sort(key=lambda each: -each[1])
        said[f"{name}{number}"] = line.capitalize() + "."
        lists[f"{name}{number}"] = [Hypothesis(t.capitalize() + ".", scale and scale * s) for t, s in found]
    return lists, said


@pytest.fixture(scope="module")
def model():
    return train_ngram(read_corpus([TRAIN]), 2)


@pytest.mark.parametrize(("scale", "capitals"), [(1, False), (0.01, True), (None, False)])
def test_tuned_rescoring_finds_the_truth_and_gives_its_original(cli, write, model, tmp_path, scale, capitals):
    (dev, references), (test, said) = noisy_lists("dev", scale, 0), noisy_lists("test", scale, 1)
    if capitals:
        model = train_ngram(read_corpus([write("upper", TRAIN.read_text().upper())]), 2)
    write_arpa(model, tmp_path / "lm.arpa")
    command = "nbest", "rescore", write("test", json_lines(test)), "--lm", tmp_path / "lm.arpa"
    ref = write("ref", "".join(f"{key} {text}\n" for key, text in references.items()))
    out = cli(
        *command, "--dev", write("dev", json_lines(dev)), "--ref", ref, "--save-weights", tmp_path / "w"
    ).out
    chosen = dict(line.split(" ", 1) for line in out.splitlines())
    assert all(text in [each.text for each in test[key]] for key, text in chosen.items())
    wrong_before = sum(test[key][0].text != said[key] for key in said)
    assert sum(chosen[key] != said[key] for key in said) < wrong_before / 2
    assert cli(*command, "--weights", tmp_path / "w").out == out
    assert "do not fit" in cli(*command, tmp_path / "lm.arpa", "--weights", tmp_path / "w", status=2).err
    assert "a guess" in cli(*command, "--quiet").err


def test_least_risk_prefers_the_hypothesis_that_others_agree_with(model):
    shares = {"x y z": 0.4, "A b c!": 0.31, "a b d": 0.29}
    lists = {"u": [Hypothesis(text, np.log(share)) for text, share in shares.items()], "silent": []}
    names = ["rank", "model 1", "words", "letters", "unknown words", "general unigram"]
    for mbr, words in ((0, ["x", "y", "z"]), (1, ["A", "b", "c!"])):
        weights = dict.fromkeys(names, 0) | {"recogniser": 1, MBR: mbr}
        assert rescore_nbest(lists, [model], weights=weights).transcripts == {"u": words, "silent": []}


def test_an_unknown_word_does_not_get_all_of_the_models_unknown_word(write):
    text = write("text", "".join(f"de rare{n}\n" for n in range(200)) + "de kat\n" * 50)
    corpus = read_corpus([text])
    model = train_ngram(corpus, 2, vocabulary=corpus.most_frequent(2))
    lists = {"u": [Hypothesis("de kxqt", 0.0), Hypothesis("de kat", 0.0)]}
    assert rescore_nbest(lists, [model], language="nl").transcripts == {"u": ["de", "kat"]}


@pytest.mark.parametrize("form", [form for form in SAVED_FORMS if form != "tabs"])
def test_saved_forms_give_the_same_lists(tmp_path, form):
    tsv = "".join(f"{h.text}\t{h.score}\n" for each in LISTS.values() for h in each)
    for name, text in {"json": json_lines(LISTS), "tsv": tsv}.items():
        (tmp_path / name).write_bytes(SAVED_FORMS[form](text))
        assert read_lists(tmp_path / name, list(LISTS)) == LISTS


def test_nemos_lists_are_told_apart_by_their_scores(write):
    assert read_lists(write("beams", "a\t-1\nb\t-2\nc\t-3\nd\t-4\ne\t-1\nf\t-2\n")) == {
        "1": [("a", -1), ("b", -2)],
        "2": [("c", -3), ("d", -4)],
        "3": [("e", -1), ("f", -2)],
    }


@pytest.mark.parametrize("line", ['"a ""b"""\t"-1.5"', 'a "b"\t-1.5\t\t', 'a "b"\t\u22121,5'])
def test_nemos_lists_as_a_spreadsheet_saves_them(line, write):
    assert read_lists(write("beams", line + "\n"), ["u"]) == {"u": [('a "b"', -1.5)]}


def test_espnets_jobs_and_ranks(write, tmp_path):
    for job, (key, hypotheses) in enumerate(LISTS.items()):
        for rank, (text, score) in zip((2, 10), hypotheses, strict=True):
            write(f"decode/logdir/output.{job}/{rank}best_recog/text", f"{key} {text}\n")
            write(
                f"decode/logdir/output.{job}/{rank}best_recog/score", f"{key} tensor({score}, device='cpu')\n"
            )
    assert read_lists(tmp_path / "decode") == LISTS


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"id": "u1", "hypotheses": []}', "stands twice"),
        ('{"id": "u 3", "hypotheses": []}', "without spaces"),
        ('{"id": "u3", "hypotheses": [{"text": "a", "score": NaN}]}', "no number"),
        ('{"id": "u3", "hypotheses": [{"txt": "a"}]}', 'no "text"'),
        ('{"id": "u3", "hypo', "not valid JSON"),
    ],
)
def test_a_fault_is_named_with_its_line(write, line, message):
    with pytest.raises(InputError, match=f"lists:3: .*{message}"):
        read_lists(write("lists", json_lines(LISTS) + line + "\n"))
