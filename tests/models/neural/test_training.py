import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from lmtools.models.neural import learning, training  # noqa: E402
from lmtools.models.neural.pieces import PADDING, SENTENCE_END, Pieces, Spelled  # noqa: E402
from lmtools.models.neural.recurrent import Lstm  # noqa: E402
from lmtools.models.neural.sampling import sampled_loss  # noqa: E402
from lmtools.ngram.interface import LanguageModel  # noqa: E402
from lmtools.ngram.loading import load_model  # noqa: E402
from lmtools.ngram.perplexity import perplexity  # noqa: E402
from lmtools.text.corpus import Corpus  # noqa: E402

COMMAND = ("train", "neural", "train.txt", "--dev", "dev.txt", "-o")


def agreeing(count, seed):
    """The last word follows from the first, which is too far back for a trigram."""
    random = np.random.default_rng(seed)
    pairs = [("ik", "ben"), ("wij", "zijn")]
    return [[pairs[n][0], "die", "nu", "hier", pairs[n][1]] for n in random.integers(2, size=count)]


@pytest.fixture(scope="module")
def model():
    return training.train_neural(Corpus.of(agreeing(600, 0)), Corpus.of(agreeing(20, 1)))


@pytest.fixture
def texts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(learning, "MOST_EPOCHS", 3)
    for name, sentences in (("train.txt", agreeing(200, 0)), ("dev.txt", agreeing(20, 1))):
        Path(name).write_text("".join(" ".join(words) + "\n" for words in sentences))


def test_it_learns_what_a_trigram_cannot(model):
    # One choice in six tokens; a trigram has two, and 2 ** (2 / 6) = 1.26.
    assert 2 ** (1 / 6) - 0.02 < perplexity(model, Corpus.of(agreeing(50, 2))).perplexity < 1.2


def test_scores_are_those_of_the_network_on_the_whole_sentence(model):
    words = ["wij", "ünseen▁x", "<unk>", "hier", "日本"]
    wider, spelled = model.knowing(words), model.pieces.spell([*words, "</s>"])
    pieces = torch.tensor([SENTENCE_END, *(piece for each in spelled for piece in each)])
    with torch.no_grad():
        logprobs = model.lstm.logits(model.lstm(pieces[:-1, None])[0][:, 0]).log_softmax(1)
    each = logprobs[range(len(logprobs)), pieces[1:]].split(list(map(len, spelled)))
    expected = [float(part.sum()) / np.log(10) for part in each]
    assert wider.score_sentence(words) == pytest.approx(expected, abs=1e-3)
    tokens = wider.vocabulary.encode(["<s>", *words, "</s>"])
    assert LanguageModel.score_tokens(wider, tokens)[1:] == pytest.approx(expected, abs=1e-3)


def test_no_word_is_the_beginning_of_another(model):
    """That is why the words sum to at most one."""
    words = [
        "i",
        "ik",
        "ikk",
        "ik▁",
        "ik▁ben",
        "é",
        "éé",
        "<unk>",
        "<unk>s",
        "</s>s",
        "a\u00a0b",
        "a",
        "\u200b",
    ]
    spelled = model.pieces.spell(words)
    assert not [(a, b) for a in spelled for b in spelled if a is not b and a == b[: len(a)]]


@pytest.mark.parametrize(("samples", "tolerance"), [(10**6, 1e-5), (200, 0.05)])
def test_the_sampled_softmax_gives_the_loss_of_the_whole_one(samples, tolerance):
    torch.manual_seed(0)
    lstm, shares = Lstm(2000, 16), 1 / torch.arange(1.0, 2001)
    shares /= shares.sum()
    lstm.bias.data.copy_(shares.log())
    features, targets = torch.randn(300, 8), torch.multinomial(shares, 300, replacement=True)
    whole = torch.nn.functional.cross_entropy(lstm.logits(features), targets).item()
    assert sampled_loss(lstm, features, targets, shares, samples).item() == pytest.approx(
        whole, abs=tolerance
    )


def test_a_frequent_word_is_one_piece_also_as_the_head_of_a_compound():
    pieces = Pieces.learnt(Corpus.of([["pomp", "lekt"]] * 8 + [["fiets"]]), 0, 10)
    pump, compound = pieces.spell(["pomp", "fietspomp"])
    assert len(pump) == 1 and compound[-1:] == pump


def test_rows_hold_each_piece_once_and_keep_sentences_whole():
    random = np.random.default_rng(0)
    corpus = Corpus.of(
        [random.choice(["aa", "b", "cde"], size) for size in [40, *random.integers(1, 5, 200)]]
    )
    pieces = Pieces.learnt(corpus, 20)
    rows = Spelled(corpus, pieces).rows(16, random, 0)
    spelled = [
        [piece for each in pieces.spell([*words, "</s>"]) for piece in each] for words in corpus.sentences()
    ]
    assert Counter(rows[rows != PADDING].tolist()) == Counter(piece for each in spelled for piece in each)
    assert sum(row[row != PADDING][-1] != SENTENCE_END for row in rows) == (len(spelled[0]) - 1) // 16
    assert (rows == PADDING).mean() < 0.1


def test_a_killed_run_goes_on_from_its_checkpoint(texts, cli, monkeypatch):
    monkeypatch.setattr(learning, "_DROPOUT_STEP", 0)
    cli(*COMMAND, "whole")
    save = learning._Training._save

    def save_and_stop(run):
        save(run)
        if run.progress.steps >= 15:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(learning, "_SECONDS_BETWEEN_SAVES", 0)
        patch.setattr(learning._Training, "_save", save_and_stop)
        cli(*COMMAND, "killed", status=130)
    assert "resuming from step 15" in cli(*COMMAND, "killed").err
    assert Path("killed/model.safetensors").read_bytes() == Path("whole/model.safetensors").read_bytes()
    assert not list(Path("killed").glob(".check*"))


def test_a_foreign_checkpoint_is_refused_and_kept(texts, cli):
    Path("out").mkdir()
    Path("out/.checkpoint.safetensors").write_text("mine")
    assert "no whole checkpoint" in cli(*COMMAND, "out", status=2).err
    assert Path("out/.checkpoint.safetensors").read_text() == "mine"


def test_the_folder_gives_the_perplexity_that_training_found(texts, cli):
    Path("dev.txt").write_text("ik die nu daar ben\n")
    printed = cli(*COMMAND, "out", "--minutes", "0.001").out
    found = json.loads(cli("ppl", "out", "dev.txt", "--json").out)
    assert found["oovs"] == 1
    assert f"{found['perplexity']:.3f} ({found['perplexity_with_oovs']:.3f} with" in printed
    assert load_model("out").open_vocabulary
    cli("check", "out")


def test_the_best_mixture_takes_it_as_a_part(texts, cli):
    command = "train", "best", "train.txt", "--lang", "nl", "--dev", "dev.txt", "-o", "best", "--jobs", "1"
    assert "Add --neural" in cli(*command, "--minutes", "1", status=2).err
    assert "cap on memory" in cli(*command, "--neural", "--memory", "2G", status=2).err
    # Only the network can see the first word from the last.
    Path("train.txt").write_text("".join(" ".join(words) + "\n" for words in agreeing(2400, 0)))
    others = "orders", "fc", "stems", "classes", "skips"
    rows = {
        row[0]: row
        for row in json.loads(cli(*command, "--neural", "--without", *others, "--json").out)[0]["rows"]
    }
    assert rows["neural"][2] == 1
    assert json.loads(cli("ppl", "best", "dev.txt", "--json").out)["perplexity"] < 1.22 < rows["trigram"][4]
    assert not list(Path("best").glob(".check*"))
