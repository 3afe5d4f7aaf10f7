"""Whisper through `improve` and `transcribe`, and how speech and references are cut into pieces."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lmtools.decode.audio import load_audio
from lmtools.decode.whisper.pieces import Piece, cut_at_pauses
from lmtools.final.costs import NEW_LM
from lmtools.final.whisper import listening
from lmtools.final.whisper.lists import UNTUNED, Hypothesis, oracle_transcripts, tune_search
from lmtools.lattice.times.ctm import TimedWord
from lmtools.text.normalizing import Normalizer
from lmtools_local.synthetic import spoken_set
from lmtools_recipe.whisper.transcripts import with_times

soundfile = pytest.importorskip("soundfile")
pytest.importorskip("silero_vad")

EXAMPLES = Path(__file__).parents[2] / "examples"
SAID = ["De kat zit op de mat.", "Ik zie 2 honden!"]


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    """Folders `dev` and `test` of synthetic speech. Test has silence, noise, and more than a window."""
    folder = tmp_path_factory.mktemp("speech")
    first, second = map(load_audio, spoken_set("dev", SAID, folder / "spoken")[:2])
    pause, noise = np.zeros(7 * 16000), np.random.default_rng(0).normal(0, 0.05, 32000)
    recordings = {
        "dev/a": (first, SAID[0]),
        "dev/b": (second, SAID[1]),
        "test/long": (np.concatenate([first, pause, second]), " ".join(SAID)),
        "test/noise": (noise, "ja"),
        "test/silence": (pause, "ja"),
    }
    for name, (samples, text) in recordings.items():
        (folder / name).parent.mkdir(exist_ok=True)
        soundfile.write(folder / f"{name}.wav", samples, 16000)
        (folder / f"{name}.txt").write_text(text + "\n")
    return folder


@pytest.fixture
def improve(cli, speech, tiny_whisper, tmp_path):
    return lambda *more, **status: cli(
        *("improve", "--lang", "nl", "--text", EXAMPLES / "dev.txt", "--model", tiny_whisper, "--jobs", 1),
        *("--dev", speech / "dev", "--test", speech / "test", "-o", tmp_path / "better", *more),
        **status,
    )


def test_transcribe_repeats_what_improve_scored(cli, improve, speech, tmp_path):
    (tmp_path / "terms.txt").write_text("Van Gogh\n")
    cli("train", "ngram", EXAMPLES / "test.txt", "--order", 2, "-o", tmp_path / "own.arpa")
    more = "--words", tmp_path / "terms.txt", "--lm", tmp_path / "own.arpa", "--set", "decode.beam=2"
    more += "--set", "whisper.dev=1"
    improve(*more)
    assert len((tmp_path / "better/scores/hypotheses/final-dev.txt").read_text().splitlines()) == 1
    rows = [row for row in json.loads((tmp_path / "better/results.json").read_text()) if row["set"] == "test"]
    assert [row["system"] for row in rows] == ["baseline", "rescored beam", "final", "oracle"]
    assert rows[0]["words"] == 12 and rows[-1]["errors"] <= rows[-2]["errors"]
    assert "lists/test: up to date" in improve(*more).err

    (tmp_path / "terms.txt").unlink()
    better = (tmp_path / "better").rename(tmp_path / "moved")
    text = cli("transcribe", better, speech / "test", "--jobs", 1).out
    assert text == (better / "scores/hypotheses/final-test.txt").read_text()
    long, noise, silence = json.loads(
        cli("transcribe", better, speech / "test", "--format", "json", "--jobs", 1).out
    )
    assert noise["text"] == silence["text"] == "" and long["written"]
    assert [each["word"] for each in long["words"]] == long["text"].split()
    starts = [each["start"] for each in long["words"]]
    assert starts == sorted(starts) and starts[0] < 4 and starts[-1] > 7
    assert not any(4.5 < start < 7 for start in starts)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (("--set", "decode.beam=2.5"), "number of hypotheses"),
        (("--lang", "de"), "no token '<|de|>'"),
        (("--lexicon", EXAMPLES / "lexicon.txt"), "no lexicon"),
        (("--set", "whisper.term_bonus=-1"), "0 or more"),
    ],
)
def test_a_wrong_option_is_refused_before_any_work(improve, tmp_path, more, message):
    assert message in improve(*more, status=2).err
    assert not (tmp_path / "better").exists()


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(0, 5), st.floats(0.1, 27)), min_size=1, max_size=20))
def test_pieces_fit_the_window_and_hold_all_speech_once(pauses_and_lengths):
    speech = list(map(tuple, np.cumsum(pauses_and_lengths).reshape(-1, 2).tolist()))
    pieces = cut_at_pauses(speech, speech[-1][1] + 0.5, 30)
    assert [span for _, spans in pieces for span in spans] == speech
    for (start, end), spans in pieces:
        assert 0 <= start <= spans[0][0] and spans[-1][1] <= end <= start + 30 + 1e-9
    assert all(before[0][1] <= after[0][0] + 1e-9 for before, after in pairwise(pieces))


def hypothesis(text, own=0.0, model=0.0):
    return Hypothesis(text, text.split(), [own, model, 1, 1, 0, 0])


@pytest.mark.parametrize(
    ("seconds", "plain", "kept"),
    [
        (4, "de kamer was erg schoon", "plain"),
        (1, "de kamer was erg schoon", "fused"),
        (4, "de muziek", "fused"),
    ],
)
def test_whisper_alone_wins_where_the_model_left_a_sentence_unsaid(monkeypatch, seconds, plain, kept):
    spent = {listening.PLAIN: 1.0, listening.FUSED: 1.0}
    both = listening.Heard([hypothesis(plain)], [hypothesis("muziek")], spent)
    monkeypatch.setattr(listening, "_both_searches", lambda *_: both)
    heard = listening._hear(None, None, False, Piece("u", 0.0, np.zeros(16000 * seconds), []))
    assert heard.fused == getattr(both, kept)
    assert heard.seconds[listening.FUSED] == (2 if seconds == 4 else 1)


def test_a_reference_is_cut_where_the_pieces_are():
    pieces = [["a x", "a b", "a b c"], [""], ["c d", "b c d", "c d e"]]
    lists = {"u": [list(map(hypothesis, each)) for each in pieces], "silent": []}
    said = {"u": list("abcde"), "silent": ["a"]}
    assert oracle_transcripts(lists, said) == {"u": list("abcde"), "silent": []}


@pytest.mark.parametrize("helps", [True, False])
def test_the_search_trusts_a_model_as_far_as_it_helps(helps):
    right, wrong = np.random.default_rng(0).normal(size=(2, 300, 2)) * [1, 3]
    wrong += [0.5, 6] if helps else [2, -1]
    lists = {f"u{n}": [[hypothesis(f"w{n}", *right[n]), hypothesis("x", *wrong[n])]] for n in range(300)}
    weight = tune_search(lists, {f"u{n}": [f"w{n}"] for n in range(300)})[NEW_LM]
    assert weight > UNTUNED[NEW_LM] if helps else weight < 0.05


def test_the_words_of_a_number_share_its_time():
    words = Normalizer("nl").words
    written = [TimedWord("u", "1", 0, 1, "Ja,", 1), TimedWord("u", "1", 1, 2, "25%.", 1)]
    timed = [(w.word, w.start, w.duration) for w in with_times(words("Ja, 25%."), written, words)]
    assert timed == [("ja", 0, 1), ("vijfentwintig", 1, 1), ("procent", 2, 1)]
