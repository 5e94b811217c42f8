"""A thread-safe wrapper of a gr-fec block code, which takes bits and LLRs as NumPy arrays."""

import contextlib
import functools
import queue
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _ris
from .._checks import check_choice, checked_count
from ..schemes import BLOCK_LENGTH, CODES
from ._standard_codes import STANDARD_CODES, Coders

Bits = NDArray[np.uint8]

_LARGEST_LLR = 16
# In older releases, gr-fec's LDPC decoder overflows if it is sure of most bits before it has
# corrected the rest, and then returns only zeros. Such a block is decoded again with its LLRs
# clipped to each of these limits in turn.
_SMALLER_LLRS = 8, 5, 3, 2, 1
_TINY_LLR = np.float32(1e-4)  # That decoder also divides by zero if an LLR is exactly 0.
_STEPS_PER_LLR = 12  # For a decoder that takes bytes, an LLR of 1 is this many quantization steps.
_PAIR = "an encoder and a decoder of gr-fec, or a function that returns a new such pair"


class Code:
    """A block code, made from a gr-fec (encoder, decoder) pair or a function that returns one.

    With a function, each thread and each cluster worker gets a pair of its own.
    """

    def __init__(self, coders: Coders | Callable[[], Coders], name: str = "own") -> None:
        self._source, self.name = coders, name
        self._idle: queue.SimpleQueue[Coders] = queue.SimpleQueue()
        encoder, _ = first = _checked(coders() if callable(coders) else coders)
        self._idle.put(first)
        self.message_bits, self.length = _sizes(encoder)
        self._check_round_trip()

    def __reduce__(self) -> tuple[Any, ...]:
        if not callable(self._source):
            raise ValueError("gr-fec's coders cannot, so give `fec` a function that makes them")
        return _code_on_worker, (self._source, self.name)

    def encode(self, messages: Bits) -> Bits:
        """Encodes each row."""
        from gnuradio import fec

        with self._coders() as (encoder, _):
            if fec.get_encoder_input_conversion(encoder) == "pack":
                messages = np.packbits(messages, axis=1)
            words = _ris.run_encoder(encoder, messages)
            is_packed = fec.get_encoder_output_conversion(encoder) == "packed_bits"
        return np.unpackbits(words, axis=1) if is_packed else words

    def decode(self, llrs: NDArray[np.float32]) -> Bits:
        """Decodes each row of LLRs, which are positive for a 1."""
        from gnuradio import fec

        with self._coders() as (_, decoder):
            messages = _decoded(decoder, llrs, _LARGEST_LLR)
            for limit in _SMALLER_LLRS if isinstance(decoder, fec.ldpc_decoder) else ():
                overflowed = ~messages.any(1)
                messages[overflowed] = _decoded(decoder, llrs[overflowed], limit)
        return messages

    @contextlib.contextmanager
    def _coders(self) -> Iterator[Coders]:
        """Lends a pair of coders to one thread. If only one pair exists, other threads wait."""
        try:
            pair = self._idle.get(block=not callable(self._source))
        except queue.Empty:
            pair = self._source()  # type: ignore[operator]
        try:
            yield pair
        finally:
            self._idle.put(pair)

    def _check_round_trip(self) -> None:
        messages = np.random.default_rng(0).integers(0, 2, (3, self.message_bits), np.uint8)
        signs = 2 * self.encode(messages).astype(np.float32) - 1
        try:
            decoded = self.decode(_LARGEST_LLR * signs[::-1])[::-1]
        except ValueError:
            decoded = messages[:0]
        if not np.array_equal(decoded, messages):
            raise ValueError(
                "the decoder of `fec` does not undo its encoder, even without noise: give both the "
                "same code, in a mode in which each block stands alone"
            )


def _decoded(decoder: Any, llrs: NDArray[np.float32], limit: float) -> Bits:
    """Decodes LLRs clipped to ±`limit`, converting to and from the decoder's data formats."""
    from gnuradio import fec

    values: NDArray[Any] = np.ascontiguousarray(np.clip(llrs, -limit, limit), np.float32)
    conversion, shift = fec.get_decoder_input_conversion(decoder), fec.get_shift(decoder)
    if conversion == "packed_bits":
        values = np.packbits(values > 0, axis=1)
    elif conversion == "uchar":
        values = np.clip(_STEPS_PER_LLR * values + shift, 0, 255).astype(np.uint8)
    else:
        values = np.where(values == 0, _TINY_LLR, values) + np.float32(shift)
    messages = _ris.run_decoder(decoder, values.view(np.uint8))
    is_packed = fec.get_decoder_output_conversion(decoder) == "unpack"
    return np.unpackbits(messages, axis=1) if is_packed else messages


def code_of(fec: Any, block_length: int | None) -> Code | None:
    """Returns the code that a sweep's `fec` and `block_length` ask for, if any."""
    if isinstance(fec, str):
        check_choice("fec", fec, CODES)
    if not isinstance(fec, str) or fec == "none":
        if block_length is not None and fec != "none":
            raise ValueError("`block_length` needs a `fec` that is convolutional, polar or ldpc")
        return None if fec in (None, "none") else Code(fec)
    length = BLOCK_LENGTH if block_length is None else block_length
    return _standard_code(fec, checked_count("block_length", length, 1 << 20))


@functools.lru_cache(maxsize=4)
def _standard_code(name: str, length: int) -> Code:
    return Code(functools.partial(STANDARD_CODES[name], length), name)


def _code_on_worker(source: Any, name: str) -> Code:
    """Rebuilds a pickled code. Standard codes are cached, since their coders are slow to make."""
    return _standard_code(name, *source.args) if name in STANDARD_CODES else Code(source)


def _checked(coders: Any) -> Coders:
    from gnuradio import fec

    match coders:
        case (fec.generic_encoder() as encoder, fec.generic_decoder() as decoder):
            if fec.get_history(decoder):
                raise ValueError("`fec` needs blocks that stand alone, and not the streaming mode")
            return encoder, decoder
    raise ValueError(f"`fec` must be the name of a code, {_PAIR}, but is {coders!r:.60}")


def _sizes(encoder: Any) -> tuple[int, int]:
    """Returns the lengths of a message and of a codeword, in bits."""
    from gnuradio import fec

    takes_bytes = fec.get_encoder_input_conversion(encoder) == "pack"
    gives_bytes = fec.get_encoder_output_conversion(encoder) == "packed_bits"
    return (
        fec.get_encoder_input_size(encoder) * (8 if takes_bytes else 1),
        fec.get_encoder_output_size(encoder) * (8 if gives_bytes else 1),
    )
