"""The decoder against transformers' own, and the searches on probabilities that can be worked by hand."""

import math
from itertools import combinations_with_replacement

import numpy as np
import pytest

from lmtools.decode.pretrained import load_pretrained, reproducible_inference
from lmtools.decode.whisper.fusion import Fusion, FusionWeights, WordScorer
from lmtools.decode.whisper.look_ahead import LookAhead
from lmtools.decode.whisper.network import Decoder, load_whisper
from lmtools.decode.whisper.search import fused_search, is_looping, plain_search
from lmtools.decode.whisper.terms import Terms
from lmtools.decode.whisper.word_times import first_frames
from lmtools.ngram.estimation.in_memory import train_ngram
from lmtools.text.corpus import read_corpus
from lmtools.text.language import load_language
from lmtools.text.normalizing import Normalizer

torch = pytest.importorskip("torch")


@pytest.fixture(scope="module")
def whisper(tiny_whisper):
    with reproducible_inference():
        yield load_whisper(tiny_whisper, "nl")


@pytest.fixture(scope="module")
def fusion(whisper, tmp_path_factory):
    text = tmp_path_factory.mktemp("text") / "train.txt"
    text.write_text("de kat zit\n" * 9 + "de hond zit\nja de kat\nde man van de hond\nzit de kat\ntwee\n")
    model = train_ngram(read_corpus([text]), 2, smoothing="witten-bell")
    scorer = WordScorer(model, load_language("nl"), Normalizer("nl"))
    return lambda weight, terms=(): Fusion(
        scorer, Terms(terms, scorer.normalizer.words, whisper), FusionWeights(weight, 0, 0, 3)
    )


class Says:
    """A decoder that gives each of these texts its probability, and next to none to any other."""

    def __init__(self, whisper, texts):
        self.whisper = whisper
        self.texts = {(*whisper.tokens_of(" " + text), whisper.end): p for text, p in texts.items()}

    def start(self):
        self.paths = [()]
        return self.logprobs()

    def step(self, rows, tokens):
        self.paths = [(*self.paths[row], token) for row, token in zip(rows, tokens, strict=True)]
        return self.logprobs()

    def logprobs(self):
        mass = torch.full((len(self.paths), len(self.whisper.spellings)), 1e-30)
        for row, path in enumerate(self.paths):
            for text, probability in self.texts.items():
                if text[: len(path)] == path:
                    mass[row, text[len(path)]] += probability
        return (mass.log() + self.whisper.barred).log_softmax(-1)


def best(whisper, paths):
    return whisper.text_of(paths[0].tokens)


def test_the_cost_of_each_hypothesis_is_what_transformers_gives_it(whisper, tiny_whisper):
    untouched = load_pretrained("WhisperForConditionalGeneration", tiny_whisper)
    encoded = whisper.encode(np.random.default_rng(0).uniform(-1, 1, 16000).astype(np.float32))
    decoder = Decoder(whisper, encoded)
    paths = plain_search(decoder, 4, 0.1)
    assert len(paths) > 1 and plain_search(decoder, 4, 0.1) == paths
    for path in paths:
        given = torch.tensor([[*whisper.prompt, *path.tokens[:-1]]])
        output = untouched(encoder_outputs=(torch.from_numpy(encoded),), decoder_input_ids=given)
        logits = output.logits[0, len(whisper.prompt) - 1 :] + whisper.barred
        logits[0] += whisper.barred_at_first
        costs = -logits.log_softmax(-1)[range(len(logits)), list(path.tokens)]
        assert path.token_costs == pytest.approx(costs.tolist(), abs=2e-3)


def test_tokens_spell_any_text(whisper):
    text = "Één ruïne, καλά; €5\u00ad"
    assert whisper.text_of([*whisper.prompt, *whisper.tokens_of(text), whisper.end]) == text


def test_fusion_finds_what_a_beam_of_one_had_lost(whisper, fusion):
    says = Says(whisper, {"de kad zit.": 0.7, "de Kat zit.": 0.3})
    assert [whisper.text_of(path.tokens) for path in plain_search(says, 1, 2)] == ["de kad zit."]
    assert best(whisper, fused_search(says, fusion(0), 1, 2)) == "de kad zit."
    (found,) = fused_search(says, fusion(0.5), 1, 2)
    assert whisper.text_of(found.tokens) == "de Kat zit."
    assert found.cost == pytest.approx(-math.log(0.3), abs=1e-4)


def test_variants_of_the_same_words_do_not_fill_the_beam(whisper, fusion):
    says = Says(whisper, {"de kat zit": 0.4, "de Kat zit": 0.35, "de kad zit": 0.25})
    found = fused_search(says, fusion(0), 2, 2)
    assert [whisper.text_of(path.tokens) for path in found[:2]] == ["de kat zit", "de kad zit"]


def test_the_model_charges_normalised_sentences(fusion):
    fused = fusion(1)
    (history,) = fused.of_texts(['"De kat, 2." Ja!'])
    logprobs = [fused.scorer.model.score_sentence(each).sum() for each in (["de", "kat", "twee"], ["ja"])]
    assert history.words == ("de", "kat", "twee", "ja")
    assert history.cost == pytest.approx(-math.log(10) * sum(logprobs))


def test_a_term_is_favoured_only_when_it_is_whole(whisper, fusion):
    says = Says(whisper, {"van goh zit": 0.9, "van Gogh zit": 0.1})
    assert best(whisper, fused_search(says, fusion(0), 2, 2)) == "van goh zit"
    assert best(whisper, fused_search(says, fusion(0, ["Van Gogh"]), 2, 2)) == "van Gogh zit"
    assert best(whisper, fused_search(says, fusion(0, ["Van Goghmuseum"]), 2, 2)) == "van goh zit"
    texts = ["van van Gogh", "Gogh", "van. Gogh", "van Gogh, van Gogh"]
    assert [each.terms for each in fusion(1, ["Van Gogh"]).of_texts(texts)] == [8 / 5, 0, 0, 16 / 5]


def test_the_search_does_not_end_early_to_save_the_cost_of_words(whisper, fusion):
    says = Says(whisper, {"de kat zit. de kad zit.": 0.9, "de kat zit.": 0.1})
    assert best(whisper, fused_search(says, fusion(0.3), 3, 2)) == "de kat zit. de kad zit."


def test_a_row_of_signs_earns_no_bonus_for_letters(fusion):
    begun = [fusion(1).scorer.chunk(text).begun for text in (b" kat--", b" kat''", b" zee-", b" --")]
    assert begun == [None, None, "zee-", ""]


def test_a_loop_is_left(whisper, fusion):
    says = Says(whisper, {" ".join(["ja"] * 20): 0.99, "ja ja": 0.01})
    assert best(whisper, plain_search(says, 2, 5)) == "ja ja"
    assert best(whisper, fused_search(says, fusion(0.1), 2, 5)) == "ja ja"
    assert is_looping((9, *(1, 2, 3, 4, 5) * 4)) and not is_looping((1, 2, 3, 4, 5, 6) * 3)


def test_the_look_ahead_sums_the_words_that_begin_so():
    ahead = LookAhead({"kat": 0.1, "katten": 0.02, "kater": 0.01, "kip": 0.3, "bak": 0.2})
    assert np.exp(-np.array(ahead.costs("kat"))) == pytest.approx([0.13, 0.03])
    assert ahead.costs("katten")[0] < ahead.costs("kattenba")[0] < ahead.costs("kattenxq")[0] < math.inf


@pytest.mark.parametrize("seed", range(5))
def test_tokens_share_out_the_frames_as_brute_force_does(seed):
    fits = np.random.default_rng(seed).normal(size=(4, 7))

    def total(starts):
        return sum(row[a:b].sum() for row, a, b in zip(fits, starts, [*starts[1:], 7], strict=True))

    ways = [[0, *cuts] for cuts in combinations_with_replacement(range(8), 3)]
    assert first_frames(fits).tolist() == max(ways, key=total)
