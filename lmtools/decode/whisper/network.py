"""A Whisper of transformers, a decoder step at a time.

The decoder's layers are run here, as `generate` copies the audio's keys and values for each hypothesis.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmtools.decode.pretrained import file_changes, load_pretrained, pretrained
from lmtools.io.errors import InputError, quoted
from lmtools.io.requirements import require_module
from lmtools.text.language import Language, load_language

RATE = 16000

Samples = NDArray[np.float32]
Tensor = Any

_START, _END = "<|startoftranscript|>", "<|endoftext|>"
#: The English-only models have the tokens of the languages too, but were not trained with them.
_ENGLISH_ONLY_TOKENS = 51864


def prompt_of(name: str, language: Language) -> list[int]:
    """The tokens that ask for a transcript in this language, without timestamps."""
    config = pretrained("AutoConfig", name)
    if config.model_type != "whisper":
        raise InputError(f"this is a {config.model_type} model", name, remedy="Name a Whisper")
    settings = language.settings("language.toml") if language.has("language.toml") else {}
    code, ids = str(settings.get("whisper", language.name)), pretrained("AutoTokenizer", name).get_vocab()
    task = [f"<|{code}|>", "<|transcribe|>"]
    if config.vocab_size == _ENGLISH_ONLY_TOKENS:
        if code != "en":
            raise InputError("this Whisper knows only English", name, remedy="Name one without .en")
        task = []
    prompt = [_START, *task, "<|notimestamps|>"]
    for token in [*prompt, _END]:
        if token not in ids:
            remedy = 'Give it its tokenizer, or name the language in language.toml, as whisper = "nl"'
            raise InputError(f"this Whisper has no token {quoted(token)}", name, remedy=remedy)
    return [ids[token] for token in prompt]


def window_seconds(name: str) -> float:
    return float(pretrained("AutoFeatureExtractor", name).chunk_length)


def load_whisper(name: str, language: str) -> "Whisper":
    return _loaded(name, language, file_changes(name))


@lru_cache(maxsize=1)
def _loaded(name: str, language: str, changes: tuple[int, ...]) -> "Whisper":
    return Whisper(name, prompt_of(name, load_language(language)))


class Whisper:
    """`spellings` has the bytes of each token, and none for one that is no text."""

    def __init__(self, name: str, prompt: Sequence[int]) -> None:
        self.torch, self.prompt = require_module("torch", "neural"), list(prompt)
        network, report = load_pretrained("WhisperForConditionalGeneration", name, output_loading_info=True)
        if missing := sorted(report["missing_keys"]):
            raise InputError(f"this model has no weights for {missing[0]}", name, remedy="Copy it again")
        self.network = network.to("cuda") if self.torch.cuda.is_available() else network.float()
        require_module("lmtools.decode.whisper.half_weights", "neural").halved(self.network)
        self._features = pretrained("AutoFeatureExtractor", name)
        self._tokenizer = pretrained("AutoTokenizer", name)
        config, generation, ids = network.config, network.generation_config, self._tokenizer.get_vocab()
        self.end: int = ids[_END]
        self.no_speech: int | None = ids.get("<|nospeech|>", ids.get("<|nocaptions|>"))
        self.spellings = _spellings(ids, config.vocab_size)
        self.most_tokens: int = config.max_target_positions - len(prompt) - 1
        self.frame_seconds: float = self._features.chunk_length / config.max_source_positions
        never = {*(generation.suppress_tokens or ()), *(t for t, s in enumerate(self.spellings) if not s)}
        self.barred = self._mask(never - {self.end})
        self.barred_at_first = self._mask(never | {self.end, *(generation.begin_suppress_tokens or ())})
        layers, heads = config.decoder_layers, config.decoder_attention_heads
        named = [(at, head) for at, head in getattr(generation, "alignment_heads", None) or () if at < layers]
        #: The layers and heads whose attention follows the speech.
        self.alignment_heads = named or [(at, h) for at in range(layers // 2, layers) for h in range(heads)]

    def encode(self, samples: Samples) -> NDArray:
        features = self._features(samples, sampling_rate=RATE, return_tensors="pt").input_features
        encoded = self.network.model.encoder(features.to(self.network.device, self.network.dtype))
        return encoded.last_hidden_state.float().cpu().numpy()

    def tokens_of(self, text: str) -> list[int]:
        return list(self._tokenizer.encode(text, add_special_tokens=False))

    def text_of(self, tokens: Sequence[int]) -> str:
        return " ".join(b"".join(self.spellings[t] for t in tokens).decode(errors="ignore").split())

    def tensor(self, values: Any) -> Tensor:
        return self.torch.as_tensor(values, device=self.network.device)

    def _mask(self, tokens: set[int]) -> Tensor:
        return self.tensor(np.where(np.isin(range(len(self.spellings)), list(tokens)), -np.inf, 0)).float()


class Decoder:
    """Whisper's decoder over one window of audio, for any number of searches in turn."""

    def __init__(self, whisper: Whisper, encoded: NDArray) -> None:
        self.whisper, self._decoder = whisper, whisper.network.model.decoder
        self._attend = whisper.torch.nn.functional.scaled_dot_product_attention
        audio = whisper.tensor(encoded).to(whisper.network.dtype)
        self._audio = [
            [part.contiguous() for part in _keys_and_values(layer.encoder_attn, audio)]
            for layer in self._decoder.layers
        ]
        self._past: list[list[Tensor]] = []
        logits = self._logits(self._run([whisper.prompt])[0, [0, -1]])
        self._after_prompt = self._past, (logits[1:] + whisper.barred_at_first).log_softmax(-1)
        #: The probability that Whisper gives to there being no speech.
        self.no_speech = 0.0 if whisper.no_speech is None else float(logits[0].softmax(-1)[whisper.no_speech])

    def start(self) -> Tensor:
        """The log-probabilities of the first token, as one row."""
        self._past, logprobs = self._after_prompt
        return logprobs

    def step(self, rows: Sequence[int], tokens: Sequence[int]) -> Tensor:
        """The log-probabilities after each of `tokens`, which continue these `rows` of the step before."""
        kept = self.whisper.tensor(rows)
        self._past = [[part[kept] for part in layer] for layer in self._past]
        hidden = self._run([[token] for token in tokens])[:, 0]
        return (self._logits(hidden) + self.whisper.barred).log_softmax(-1)

    def attention(self, tokens: Sequence[int], frames: int) -> NDArray[np.float32]:
        """For each alignment head, its attention to the first `frames` as it predicts each token."""
        queries: list[Tensor] = []
        self._past, first = [], len(self.whisper.prompt) - 1
        self._run([[*self.whisper.prompt, *tokens[:-1]]], queries)
        scores = [
            queries[layer][0, head, first:] @ self._audio[layer][0][0, head, :frames].T
            for layer, head in self.whisper.alignment_heads
        ]
        scaled = self.whisper.torch.stack(scores).float() / queries[0].shape[-1] ** 0.5
        return scaled.softmax(-1).cpu().numpy()

    def _logits(self, hidden: Tensor) -> Tensor:
        return self.whisper.network.proj_out(hidden).float()

    def _run(self, tokens: Sequence[Sequence[int]], queries: list[Tensor] | None = None) -> Tensor:
        """One row of several tokens from the start, or a further token for each row."""
        past, self._past = self._past, []
        first = past[0][0].shape[2] if past else 0
        hidden = self._decoder.embed_tokens(self.whisper.tensor(tokens))
        hidden = hidden + self._decoder.embed_positions.weight[first : first + hidden.shape[1]]
        for at, layer in enumerate(self._decoder.layers):
            own, normed = layer.self_attn, layer.self_attn_layer_norm(hidden)
            seen = _keys_and_values(own, normed)
            if past:
                seen = [self.whisper.torch.cat(pair, 2) for pair in zip(past[at], seen, strict=True)]
            self._past.append(seen)
            attended = self._attend(_by_head(own, own.q_proj(normed)), *seen, is_causal=not past)
            hidden = hidden + own.out_proj(attended.transpose(1, 2).reshape(hidden.shape))
            # All rows ask the one copy of the audio, as if they were positions in one row.
            cross, normed = layer.encoder_attn, layer.encoder_attn_layer_norm(hidden).flatten(0, 1)[None]
            asking = _by_head(cross, cross.q_proj(normed))
            if queries is not None:
                queries.append(asking)
            attended = self._attend(asking, *self._audio[at])
            hidden = hidden + cross.out_proj(attended.transpose(1, 2).reshape(hidden.shape))
            hidden = hidden + layer.fc2(layer.activation_fn(layer.fc1(layer.final_layer_norm(hidden))))
        return self._decoder.layer_norm(hidden)


def _by_head(attention: Any, values: Tensor) -> Tensor:
    return values.unflatten(-1, (attention.num_heads, -1)).transpose(1, 2)


def _keys_and_values(attention: Any, hidden: Tensor) -> list[Tensor]:
    return [_by_head(attention, project(hidden)) for project in (attention.k_proj, attention.v_proj)]


def _spellings(ids: dict[str, int], size: int) -> list[bytes]:
    """Byte-level BPE writes a printable byte as itself, and numbers the others from U+0100."""
    printable = [byte for byte in range(256) if chr(byte).isprintable() and byte != ord(" ")]
    others = [byte for byte in range(256) if byte not in printable]
    as_byte = {256 + number: byte for number, byte in enumerate(others)}
    spellings = [b""] * size
    for token, number in ids.items():
        if number < size and not (token.startswith("<|") and token.endswith("|>")):
            spellings[number] = token.translate(as_byte).encode("latin-1", "ignore")
    return spellings
