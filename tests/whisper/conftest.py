import pytest

PIECES = ("de", "kat", "Kat", "kad", "zit", "van", "Gogh", "goh", "ja")
SPECIAL = ("endoftext", "startoftranscript", "nl", "transcribe", "nospeech", "notimestamps")


@pytest.fixture(scope="session")
def tiny_whisper(tmp_path_factory):
    """The folder of a random Whisper with a window of 8 s. Its tokens are bytes and a few words."""
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    tokenizers = pytest.importorskip("tokenizers")
    folder = tmp_path_factory.mktemp("whisper")
    merges = [("Ġ" + word[:at], word[at]) for word in PIECES for at in range(len(word))]
    merges = list(dict.fromkeys(merges))
    special = [f"<|{name}|>" for name in SPECIAL]
    tokens = [*sorted(tokenizers.pre_tokenizers.ByteLevel.alphabet()), *map("".join, merges), *special]
    ids = {token: number for number, token in enumerate(tokens)}
    transformers.WhisperTokenizer(ids, merges, additional_special_tokens=special[1:]).save_pretrained(folder)
    transformers.WhisperFeatureExtractor(chunk_length=8).save_pretrained(folder)
    sizes = {"layers": 2, "attention_heads": 2, "ffn_dim": 16}
    config = transformers.WhisperConfig(
        vocab_size=len(tokens),
        d_model=16,
        max_source_positions=400,
        max_target_positions=28,
        init_std=0.5,
        decoder_start_token_id=ids[special[1]],
        begin_suppress_tokens=None,
        **{f"{side}_{name}": size for side in ("encoder", "decoder") for name, size in sizes.items()},
        **{f"{name}_token_id": ids[special[0]] for name in ("pad", "bos", "eos")},
    )
    torch.manual_seed(0)
    network = transformers.WhisperForConditionalGeneration(config).half().float()
    # As in a fine-tuned Whisper, one layer needs all 32 bits.
    network.model.decoder.layers[0].fc1.weight.data *= 1.0003
    network.save_pretrained(folder)
    return str(folder)
