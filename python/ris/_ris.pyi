from collections.abc import Callable, Sequence
from typing import Any, Never, TypeAlias, final

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

_Samples: TypeAlias = NDArray[np.complex64]

__version__: str
most_antennas: int
most_coupled_elements: int
most_elements: int
most_spectrum_bits: int
most_states: int
long_slot: int
most_packet_bytes: int

class surface:
    rows: int
    columns: int
    elements: int
    polarizations: int
    states: _Samples | None
    frequency: float | None
    pitch: list[float] | None
    stuck: dict[int, int]
    kind: str
    connected: int
    coupling: _Samples | None
    controls: int
    _is_plain: bool
    _physics: dict[str, Any]
    _wiring: str
    _measured_at: list[float]
    def __init__(
        self,
        rows: int,
        columns: int,
        *,
        polarizations: int = ...,
        phase_levels: int | None = ...,
        states: ArrayLike | None = ...,
        frequency: float | None = ...,
        pitch: ArrayLike | None = ...,
        element_response: Any = ...,
        stuck: dict[int, int] | None = ...,
        kind: str | None = ...,
        split: float | str | None = ...,
        quadrature: bool | None = ...,
        power_dbm: float | None = ...,
        noise_dbm: float | None = ...,
        connected: int | None = ...,
        coupling: Any = ...,
        dipole_wavelengths: float | None = ...,
    ) -> None: ...
    def _with_physics(self, physics: tuple[Any, ...], /) -> surface: ...
    def _changed(self, stuck: dict[int, int], wiring: str, /) -> surface: ...
    def __hash__(self) -> int: ...
    def coefficients_at(self, coefficients: ArrayLike, offset_hz: float) -> _Samples: ...

class codebook:
    coefficients: _Samples
    element_groups: NDArray[np.uint32]
    settings: NDArray[np.uint16]
    probe_patterns: NDArray[np.uint32]
    probe_carriers: _Samples
    def __init__(
        self,
        coefficients: ArrayLike,
        transmitters: int | None = ...,
        *,
        probe_patterns: ArrayLike | None = ...,
        probe_carriers: ArrayLike | None = ...,
    ) -> None: ...
    def __len__(self) -> int: ...
    def _coefficients_of(self, pattern: int, /) -> _Samples: ...
    def to_pmt(self) -> Any: ...
    @staticmethod
    def from_pmt(value: Any) -> codebook: ...

class csi:
    probes: _Samples
    noise_power: float
    frame: int
    slot: int
    def __init__(self, probes: ArrayLike, noise_power: float) -> None: ...
    def to_pmt(self) -> Any: ...
    @staticmethod
    def from_pmt(value: Any) -> csi: ...

class channel_state:
    cascade: _Samples
    direct: _Samples
    seed: int
    frame: int
    incident: _Samples | None
    reflected: _Samples | None
    coupling: _Samples | None
    _is_plain: bool
    _physical: bool
    _pilots: int
    def __init__(
        self,
        cascade: ArrayLike,
        direct: ArrayLike | None = ...,
        *,
        seed: int = ...,
        frame: int = ...,
    ) -> None: ...
    def response(self, coefficients: ArrayLike) -> NDArray[np.complex128]: ...
    def _mirror_response(self, table: ArrayLike, /) -> _Samples: ...

class channel_model:
    surfaces: list[surface]
    transmitters: int
    receivers: int
    elements: int
    frame_length: int
    seed: int
    fades: bool
    coherence_frames: int
    draws: int | None
    _feeds_back_exactly: bool
    _is_plain: bool
    _noise_dbm: float | None
    def __init__(self, *args: Never, **kwargs: Never) -> None: ...
    def feedback(self, frame: int = ...) -> channel_state: ...
    def state(self, frame: int = ..., *, offset_hz: float = ...) -> channel_state: ...
    def response(
        self, coefficients: ArrayLike, offsets_hz: ArrayLike, frame: int = ...
    ) -> NDArray[np.complex128]: ...
    def _probe(self, codebook: codebook, /) -> csi: ...
    def _check_flat(self, user: str, advice: str, /) -> None: ...
    def propagate(
        self,
        codebook: codebook,
        carriers: ArrayLike,
        patterns: ArrayLike,
        snr_db: float,
        frame: int = ...,
        *,
        first_slot: int = ...,
    ) -> tuple[_Samples, csi]: ...

class fading_channel(channel_model):
    def __init__(
        self,
        surface: surface,
        *,
        frame_length: int = ...,
        seed: int = ...,
        transmitters: int = ...,
        receivers: int = ...,
        incident_k: float = ...,
        reflected_k: float = ...,
        incident_gain_db: float = ...,
        reflected_gain_db: float = ...,
        direct_ratio: float = ...,
        direct_k: float = ...,
        doppler_per_frame: float | None = ...,
        delay_spread: float = ...,
        delay_profile: str = ...,
        nakagami_m: float | None = ...,
        spatial_correlation: bool = ...,
        direct_gain_db: float | None = ...,
    ) -> None: ...

class polarized_channel(channel_model):
    gain_db: float
    def __init__(
        self,
        surface: surface,
        *,
        frame_length: int = ...,
        seed: int = ...,
        rotation_deg: float = ...,
        rotation_deg_per_slot: float = ...,
        rotation_error_deg: float = ...,
        source_angle_deg: float = ...,
        target_angle_deg: float = ...,
        gain_db: float = ...,
        delay_spread: float = ...,
        delay_profile: str = ...,
    ) -> None: ...

class mirror_channel(channel_model):
    gain_db: float
    def __init__(
        self,
        *,
        mirrors: int = ...,
        receivers: int = ...,
        frame_length: int = ...,
        seed: int = ...,
        gain_db: float = ...,
        doppler_per_frame: float | None = ...,
        delay_spread: float = ...,
        delay_profile: str = ...,
        rician_k: float = ...,
        nakagami_m: float | None = ...,
    ) -> None: ...

class geometric_channel(channel_model):
    def __init__(
        self,
        surface: surface,
        source: ArrayLike,
        receiver: ArrayLike,
        *,
        frame_length: int = ...,
        seed: int = ...,
        source_gain_dbi: float = ...,
        receiver_gain_dbi: float = ...,
        source_aim: ArrayLike | None = ...,
        receiver_aim: ArrayLike | None = ...,
        source_roll_deg: float = ...,
        receiver_roll_deg: float = ...,
        surface_position: ArrayLike = ...,
        surface_orientation_deg: ArrayLike = ...,
        element_exponent: float = ...,
        incident_k: float = ...,
        reflected_k: float = ...,
        direct_gain_db: float | None = ...,
        direct_k: float = ...,
        scatterers: int = ...,
        angular_spread_deg: float | None = ...,
        doppler_per_frame: float | None = ...,
        delay_spread: float = ...,
        delay_profile: str = ...,
    ) -> None: ...
    def gains_at(
        self, coefficients: ArrayLike, positions: ArrayLike, *, offset_hz: float = ...
    ) -> NDArray[np.complex128]: ...

class scene_channel(geometric_channel):
    def __init__(self, scene: Any, *, frame_length: int, seed: int) -> None: ...
    def receiver_positions(self, frame: int = ...) -> NDArray[np.float64]: ...
    def _gains_of_patterns(
        self, patterns: Sequence[ArrayLike], places: ArrayLike, offset_hz: float, /
    ) -> NDArray[np.complex128]: ...

class recorded_channel(channel_model):
    def __init__(
        self, h: _Samples, g: _Samples, d: _Samples, has_hops: bool, frame_length: int, seed: int, /
    ) -> None: ...

class custom_channel(channel_model):
    def __init__(
        self,
        surface: surface | None,
        draw: Callable[..., channel_state],
        *,
        frame_length: int = ...,
        seed: int = ...,
        coherence_frames: int = ...,
        draws: int | None = ...,
        delays: Sequence[float] | None = ...,
    ) -> None: ...

class imperfect_feedback(channel_model):
    def __init__(
        self,
        channel: channel_model,
        *,
        delay_frames: int = ...,
        error_db: float | None = ...,
        phase_noise_deg: float = ...,
    ) -> None: ...

class imperfect_csi(channel_model):
    def __init__(
        self, channel: channel_model, *, pilots: int | None = ..., rotation_error_deg: float = ...
    ) -> None: ...

class scheme:
    name: str
    surface: surface | None
    transmitters: int
    receivers: int
    elements: int
    bits_per_symbol: int
    index_bits: int
    def __init__(self, *args: Never, **kwargs: Never) -> None: ...
    def frame_length(self, symbols: int) -> int: ...
    def design(self, state: channel_state) -> codebook: ...
    def _design(self, state: channel_state) -> codebook: ...
    def modulate(
        self, codebook: codebook, bits: ArrayLike
    ) -> tuple[_Samples, NDArray[np.int32]]: ...
    def detect(self, csi: csi | None, received: ArrayLike, soft: bool = ...) -> NDArray[Any]: ...

# Each scheme's description lists its keyword arguments.
class qrm(scheme):
    parameters: dict[str, Any]
    def __init__(self, surface: surface, **parameters: Any) -> None: ...

class dpolsk(scheme):
    parameters: dict[str, Any]
    def __init__(self, surface: surface, **parameters: Any) -> None: ...

class stcm(scheme):
    parameters: dict[str, Any]
    points: NDArray[np.complex128]
    def __init__(self, **parameters: Any) -> None: ...

class kmeans(scheme):
    parameters: dict[str, Any]
    def __init__(self, surface: surface, **parameters: Any) -> None: ...
    def candidates(self, state: channel_state) -> tuple[_Samples, NDArray[np.uint32], _Samples]: ...

class ssk(scheme):
    parameters: dict[str, Any]
    def __init__(self, surface: surface, **parameters: Any) -> None: ...

class qam(scheme):
    parameters: dict[str, Any]
    def __init__(self, surface: surface, **parameters: Any) -> None: ...

class sm(scheme):
    parameters: dict[str, Any]
    def __init__(self, surface: surface, **parameters: Any) -> None: ...

@final
class with_detector(scheme):
    def __init__(self, scheme: scheme, detect: Callable[[csi, _Samples], ArrayLike]) -> None: ...

class custom_scheme(scheme):
    def __init__(
        self,
        surface: surface,
        design: Callable[[channel_state], codebook],
        *,
        bits: int,
        index_bits: int | None = ...,
        slots: int = ...,
        transmitters: int = ...,
        receivers: int = ...,
        name: str = ...,
    ) -> None: ...

class modulator(gr.block):
    def __init__(
        self, scheme: scheme, channel: channel_model, *, first_frame: int = ...
    ) -> None: ...
    def set_channel(self, channel: channel_model) -> None: ...

class detector(gr.block):
    def __init__(self, scheme: scheme, soft: bool = ...) -> None: ...

class channel_emulator(gr.block):
    def __init__(
        self,
        channel: channel_model,
        snr_db: float | None = ...,
        *,
        power_dbm: float | None = ...,
        noise_dbm: float | None = ...,
        samples_per_symbol: int = ...,
        settling: float = ...,
        lag: float = ...,
        sample_rate: float | None = ...,
        pilots: int | None = ...,
    ) -> None: ...
    def set_channel(self, channel: channel_model) -> None: ...
    def snr_db(self) -> float: ...
    def set_snr_db(self, snr_db: float) -> None: ...

class reflector(gr.block):
    def __init__(
        self,
        channel: channel_model,
        sample_rate: float,
        snr_db: float | None = ...,
        *,
        pattern: ArrayLike | None = ...,
        focus: bool = ...,
        passband: float = ...,
        surface: surface | None = ...,
    ) -> None: ...
    def delay(self) -> int: ...
    def taps(self) -> _Samples: ...
    def pattern(self) -> _Samples: ...
    def set_pattern(self, coefficients: ArrayLike | None) -> None: ...
    def set_focus(self, focus: bool) -> None: ...
    def snr_db(self) -> float: ...
    def set_snr_db(self, snr_db: float | None) -> None: ...
    def set_sample_rate(self, sample_rate: float) -> None: ...
    def set_channel(self, channel: channel_model) -> None: ...
    def try_to_set(self, name: str, value: Any) -> None: ...

_Scheme: TypeAlias = scheme

class packet_format:
    scheme: _Scheme
    samples_per_symbol: int
    parameters: dict[str, Any]
    def __init__(
        self,
        scheme: _Scheme,
        *,
        samples_per_symbol: int = ...,
        guard: float = ...,
        sounding_groups: int | None = ...,
        symbol_rate: float = ...,
        carrier: str = ...,
        envelope: bool = ...,
    ) -> None: ...

class packet_transmitter(gr.block):
    def __init__(
        self,
        format: packet_format,
        *,
        fec: str = ...,
        sounding_interval: int | None = ...,
        refresh_groups: int | None = ...,
        feedback_timeout: int | None = ...,
    ) -> None: ...

class packet_receiver(gr.block):
    def __init__(self, format: packet_format) -> None: ...

_Burst: TypeAlias = tuple[codebook, _Samples, NDArray[np.uint32]]

class sender:
    wants_more: bool
    def __init__(self, format: packet_format, /) -> None: ...
    def packet(self, payload: bytes, coded: bool, /) -> _Burst: ...
    def sounding(self, groups: int = ...) -> _Burst: ...
    def learn(self, message: Any, /) -> bool: ...

class listener:
    def __init__(self, format: packet_format, /) -> None: ...
    def hear(
        self, samples: ArrayLike, last: bool = ...
    ) -> tuple[list[tuple[Any, bytes]], list[Any]]: ...

class trial:
    frame_symbols: int
    cancelled: bool
    def __init__(self, scheme: scheme, channel: channel_model) -> None: ...
    def run(self, ranges: list[tuple[float, int, int]], /) -> list[NDArray[np.uint32]]: ...
    def llrs(self, snr_db: float, first_frame: int, frames: int, /) -> NDArray[np.float32]: ...
    def data(self, first_frame: int, frames: int, /) -> NDArray[np.uint8]: ...
    def design(self, frames: int, /) -> None: ...
    def cancel(self) -> None: ...

class mailbox(gr.block):
    def __init__(self, ports: list[str]) -> None: ...
    def take(self, port: str) -> list[Any]: ...

class trial_source(gr.block):
    def __init__(self, trial: trial, first_frame: int, frames: int, /) -> None: ...

class trial_sink(gr.block):
    complete: bool
    counts: NDArray[np.uint32]
    def __init__(self, trial: trial, first_frame: int, frames: int, /) -> None: ...

_Spectrum: TypeAlias = tuple[NDArray[np.float32], NDArray[np.float64]]

def run_encoder(encoder: Any, blocks: NDArray[np.uint8], /) -> NDArray[np.uint8]: ...
def run_decoder(decoder: Any, blocks: NDArray[np.uint8], /) -> NDArray[np.uint8]: ...
def coincidence_in(scheme: scheme, channel: channel_model, frames: int) -> str | None: ...
def symbols_per_frame(scheme: scheme, channel: channel_model) -> int: ...
def pair_spectrum(
    scheme: scheme, channel: channel_model, first_frame: int, frames: int, /
) -> _Spectrum: ...
def border_spectrum(
    scheme: scheme, channel: channel_model, first_frame: int, frames: int, /
) -> _Spectrum: ...

class failure_watch:
    def __init__(self, flowgraph: Any, /) -> None: ...
    def start(self, start_flowgraph: Callable[[], None], /) -> None: ...
    def rethrow(self) -> None: ...

def report_failure(block: gr.basic_block, error: Exception, /) -> None: ...
def keep_alive(block: gr.basic_block, /) -> object: ...
def check_scene(scene: Any, /) -> None: ...
def check_scene_size(scene: Any, /) -> None: ...
def spanning_surface(surfaces: Sequence[surface], user: str, /) -> surface: ...
def surface_axes(placed: Any, /) -> NDArray[np.float64]: ...
def check_shape(transmitters: int, receivers: int, elements: int, /) -> None: ...
def coincidence_advice(format: packet_format, /) -> str: ...
def default_feedback_timeout(samples_per_symbol: int, /) -> int: ...
def noise_power_at(snr_db: float) -> float: ...
def targets() -> list[str]: ...
def current_target() -> str: ...
def use_target(name: str) -> None: ...
def random_words(
    seed: int, use: int, antenna: int, frame: int, first: int, count: int
) -> NDArray[np.uint32]: ...
def gaussians(
    seed: int, use: int, antenna: int, frame: int, first: int, count: int
) -> _Samples: ...
def extract_tones(samples: ArrayLike) -> tuple[list[tuple[float, list[complex]]], _Samples]: ...
def equalize(
    samples: ArrayLike, waveform: ArrayLike, noise_to_signal: float
) -> tuple[list[dict[int, complex]], _Samples]: ...
def find_preambles(samples: ArrayLike, samples_per_slot: int) -> list[float]: ...
def is_impaired(slots: ArrayLike, signs: ArrayLike) -> bool: ...
def follow_tone(slots: ArrayLike, frequency: float) -> _Samples: ...
def follow_drift(values: ArrayLike, steady: complex) -> list[complex] | None: ...

class rate_goal:
    def __init__(
        self,
        antennas: Sequence[int],
        weights: Sequence[float],
        is_fair: bool,
        forces_zeros: bool,
        ignores_coupling: bool,
    ) -> None: ...

def draw_frames(
    channel: channel_model, frames: Sequence[int], offsets_hz: Sequence[float], as_fed_back: bool, /
) -> tuple[Any, ...]: ...
def network_responses(
    arrays: tuple[Any, ...], surfaces: Sequence[surface], patterns: ArrayLike, /
) -> NDArray[np.complex128]: ...
def patterns_in_band(
    surfaces: Sequence[surface], patterns: ArrayLike, offsets_hz: Sequence[float], /
) -> _Samples: ...
def design_frames(
    arrays: tuple[Any, ...],
    surfaces: Sequence[surface],
    offsets_hz: Sequence[float],
    goal: rate_goal,
    snr: float,
    steps: int,
    /,
) -> tuple[_Samples, NDArray[np.complex128]]: ...
