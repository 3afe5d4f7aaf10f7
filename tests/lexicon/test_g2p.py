import json
import random

import pytest

from lmtools.lexicon import g2p as guessing
from lmtools.lexicon.accuracy import Accuracy, accuracy
from lmtools.lexicon.alignment import align_entries
from lmtools.lexicon.g2p import train_g2p
from lmtools.lexicon.lexicon import Lexicon, read_lexicon, write_lexicon
from tests.conftest import ROOT


def by_rule(word):
    """An invented language: `sh` is one phone, `x` two, and `c` depends on the next letter."""
    for letters, phones in (("sh", "$"), ("x", "ks"), ("ce", "se"), ("c", "k")):
        word = word.replace(letters, phones)
    return tuple(f"P{ord(phone)}" for phone in word)


def invented_words(count, seed):
    choose = random.Random(seed).choice
    syllables = [onset + vowel for onset in ("sh", "x", "c", "t", "m", "s") for vowel in "aeo"]
    return sorted({"".join(choose(syllables) for _ in range(choose([3, 4, 5]))) for _ in range(count)})


def test_alignment_gives_each_letter_its_phones():
    words = invented_words(300, 0)
    alignment = align_entries([*words, "t"], [*map(by_rule, words), ("P116",) * 9])
    assert alignment.lengths.tolist() == list(map(len, words))
    phones = [phone for number in alignment.ids for phone in alignment.graphones[number][1]]
    assert phones == [phone for word in words for phone in by_rule(word)]
    assert {phones for letter, phones in alignment.graphones if letter == "x"} == {by_rule("x")}


def test_rules_are_learned_in_any_phone_set():
    known = invented_words(600, 1)
    new = sorted(set(invented_words(100, 2)) - set(known))
    g2p = train_g2p(Lexicon({word: [by_rule(word)] for word in known}))
    assert {word: variants[0] for word, variants in g2p.pronounce(new).items()} == {
        w: by_rule(w) for w in new
    }
    assert g2p.held_out.phone_errors == 0


@pytest.mark.parametrize("espeak_is_right", [True, False])
def test_all_entries_are_read_unless_espeak_gets_the_lexicon_right(espeak_is_right, monkeypatch):
    monkeypatch.setattr(guessing, "_FEW_WORDS", 100)
    monkeypatch.setattr(guessing, "_MAX_ESPEAK_WORDS", 200)
    says = by_rule if espeak_is_right else lambda word: by_rule(word.replace("t", "m"))
    monkeypatch.setattr(guessing, "espeak_pronunciations", lambda words, voice: list(map(says, words)))
    sizes, trained = [], guessing._trained
    monkeypatch.setattr(guessing, "_trained", lambda *given: sizes.append(len(given[0])) or trained(*given))
    known = invented_words(600, 1)
    entries, held_out = ({word: [by_rule(word)] for word in part} for part in (known[1::2], known[::2]))
    guessing.Guesser(dict(sorted(entries.items(), key=lambda pair: pair[0][::-1])), "nl", held_out)
    assert sizes == ([100, 100] if espeak_is_right else [100, 200, len(entries)])


def test_held_out_words_are_not_learned_from():
    choose = random.Random(0).choice
    arbitrary = Lexicon({word: [tuple(choose("abcdefgh") for _ in word)] for word in invented_words(300, 3)})
    assert train_g2p(arbitrary).held_out.phone_error_rate > 50


def test_espeak_reads_digits_but_not_signs_or_other_scripts():
    g2p = train_g2p(read_lexicon(ROOT / "examples/lexicon.txt"), "nl")
    assert g2p.pronounce(["8", "日本", "$(x)", "=1+1", "-", "a" * 500]) == {"8": [("A", "x", "t")]}


def test_errors_are_counted_against_the_nearest_reference():
    references = {"a": [tuple("abc"), tuple("ab")], "b": [tuple("xyz")], "c": [tuple("pq")]}
    guesses = {"a": [tuple("ab")], "b": [tuple("xaz"), tuple("xyz")]}
    assert accuracy(references, guesses) == Accuracy(words=3, wrong_words=2, phones=7, phone_errors=3)


def test_evaluate_command_on_wikipron(cli, data, tmp_path):
    entries = list(read_lexicon(data / "lexicon/nl-wikipron/nld_latn_broad.tsv.gz").pronunciations.items())
    write_lexicon(Lexicon(dict(entries[::10])), tmp_path / "lexicon.txt")
    result = json.loads(cli("lexicon", "evaluate", tmp_path / "lexicon.txt", "--lang", "nl", "--json").out)
    assert result["words"] > 300
    assert 0 < result["phone_error_rate"] < 5
    assert result["phone_error_rate"] == pytest.approx(100 * result["phone_errors"] / result["phones"])


def test_a_tiny_lexicon_cannot_be_evaluated(cli, write):
    assert "too few" in cli("lexicon", "evaluate", write("lexicon", "de d @\n"), "--lang", "nl", status=2).err
