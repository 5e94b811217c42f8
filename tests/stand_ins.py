"""Stand-ins for the parts of commands that are slow, depend on timing or need hardware.

Each stand-in appends its inputs to `seen`, so that two runs of a command can be compared exactly.
"""

import contextlib
import functools
import signal
import types
import zlib

import numpy as np
import pmt
from gnuradio import blocks, gr, ris
from gnuradio.ris import _demo, _doctor, _ris, bench, report
from gnuradio.ris.beams import _fitting
from gnuradio.ris.bench._race import Case
from gnuradio.ris.cli import _beams
from gnuradio.ris.hardware import Calibration, ExternalCarrier, Meter, Radio, Receiver
from gnuradio.ris.link import Transfer, _halves, _transfer
from gnuradio.ris.link._csi import as_message
from gnuradio.ris.link._simulated_medium import SimulatedMedium
from gnuradio.ris.link._sources import FileSource
from gnuradio.ris.plots import _figures
from gnuradio.ris.report._claims import Chapter, Section
from gnuradio.ris.report._measuring import Links
from gnuradio.ris.schemes import _link_settings
from gnuradio.ris.search import _devices
from gnuradio.ris.setups import _setup

from support import complex_normal, tag

seen = []


def checksum(*arrays):
    return zlib.crc32(b"".join(np.ascontiguousarray(each).tobytes() for each in arrays))


class _Player(gr.hier_block2):
    """Outputs fixed bursts on the same stream ports as a packet transmitter has."""

    def __init__(self, packet_format, bursts):
        books, carriers, patterns = zip(*bursts, strict=True)
        samples = np.repeat(np.hstack(carriers), packet_format.samples_per_symbol, axis=1)
        starts = np.cumsum([0, *map(len, patterns)]).tolist()
        tags = [tag(k, "ris_codebook", b.to_pmt()) for k, b in zip(starts, books, strict=False)]
        sources = [blocks.vector_source_c(row.tolist()) for row in samples]
        sources.append(blocks.vector_source_i(np.hstack(patterns).tolist(), tags=tags))
        sizes = [gr.sizeof_gr_complex] * len(samples) + [gr.sizeof_int]
        outputs = gr.io_signaturev(len(sizes), len(sizes), sizes)
        super().__init__("player", gr.io_signature(0, 0, 0), outputs)
        for port, source in enumerate(sources):
            self.connect(source, (self, port))


class _WithoutMessages(gr.top_block):
    def msg_connect(self, *edge):
        """Makes no connection, because the fixed bursts do not wait for any message."""


def _one_packet(source, sink, medium, fec, recorder, known, operator):
    """Sends a sounding and a packet. Unlike a transfer, this does not depend on threads' timing."""
    packet_format, state = medium.format, medium.channel.state()
    sender, bursts = _ris.sender(packet_format), []
    if known is not None:
        sender.learn(as_message(known))
    elif packet_format.scheme.surface:
        bursts.append(sender.sounding())
        cascade = state.cascade.transpose(0, 2, 1).ravel()
        # Add an error, as a real channel estimate would have.
        cascade *= 1 + complex_normal(np.random.default_rng(0), len(cascade)) / 8
        sender.learn(pmt.to_pmt({"cascade": cascade, "direct": state.direct.ravel()}))
    bursts.append(sender.packet(_first_payload(source), fec != "none"))
    flowgraph, player = _WithoutMessages(), _Player(packet_format, bursts)
    sinks = [blocks.vector_sink_c() for _ in range(packet_format.scheme.receivers)]
    for antenna, own in zip(medium.connect(flowgraph, player), sinks, strict=True):
        flowgraph.connect(antenna, own)
    flowgraph.run()
    # The scheduler decides how many of the last samples leave a filter, and how they are rounded.
    slots = sum(len(patterns) for *_, patterns in bursts)
    length = slots * packet_format.samples_per_symbol - 32
    samples = np.array([own.data()[:length] for own in sinks], np.complex64)
    seen.append([samples, operator.timeout])
    _Listener(packet_format).hear(samples, last=True)
    return Transfer(seconds=1)


def _first_payload(source):
    if isinstance(source, FileSource):
        return source.pieces.piece(0)
    seen.append(source._packer._queue._queue_time)
    return bytes(source._packer._queue._packet_size)


def _transmit(source, side, packet_format, fec, known, back, operator):
    """Records the first packet's patterns and carriers in `seen`, and those of any sounding."""
    sender = _ris.sender(packet_format)
    if known is not None:
        sender.learn(as_message(known))
    bursts = [sender.packet(_first_payload(source), fec != "none")]
    if back and packet_format.parameters["sounding_groups"]:
        bursts.append(sender.sounding())
    for book, carriers, patterns in bursts:
        shown = book.coefficients if packet_format.scheme.surface else book.settings
        seen.append([shown, carriers, patterns])
    seen.append([back and back.url, operator.timeout])
    return Transfer(packets_received=None)


def _listen(side, sink, recorder, back, operator):
    _Listener(side)
    seen.append([back and back.url, operator.timeout])
    return Transfer()


def _half(hardware, packet_format):
    """Records a transmitter's or receiver's settings in `seen`, instead of opening the device.

    The context manager that it returns yields the packet format in place of the open device.
    """
    settings = {name: value for name, value in vars(hardware).items() if name != "channel"}
    options = packet_format.parameters
    # A transmitter's sounding groups already show in the bursts that `_transmit` records.
    if not isinstance(hardware, Receiver):
        del options["sounding_groups"]
    if isinstance(hardware, ExternalCarrier):
        del options["samples_per_symbol"]
    seen.append([settings, options])
    return contextlib.nullcontext(packet_format)


class _ReturnLink(contextlib.nullcontext):
    def __init__(self, packet_format, url):
        super().__init__(self)
        self.url = url


def _recorded(name, packet_format):
    if name:
        seen.append([str(name), packet_format.parameters])
    return contextlib.nullcontext()


class _Listener(_ris.listener):
    """Records the receiver's LLRs and measurements, which the decoded file would not show."""

    def __init__(self, packet_format):
        super().__init__(packet_format)
        scheme, rng = packet_format.scheme, np.random.default_rng(0)
        probes = len(_ris.sender(packet_format).packet(b"", False)[0].probe_patterns)
        csi = ris.csi(complex_normal(rng, probes, scheme.receivers), 1)
        noise = complex_normal(rng, scheme.receivers, scheme.frame_length(16))
        seen.append(scheme.detect(csi, noise, soft=True))

    def hear(self, *samples, **settings):
        packets, soundings = heard = super().hear(*samples, **settings)
        messages = [metadata for metadata, _ in packets] + soundings
        seen.extend(map(pmt.to_python, messages))
        return heard


def _note(radio, packet_format):
    """Records a radio's settings, and the symbol rate, oversampling and guard, in `seen`."""
    names = ("symbol_rate", "samples_per_symbol", "guard")
    settings = dict(vars(radio))
    # An emulated radio uses only this one draw of the channel.
    if channel := settings.pop("channel", None):
        channel._check_flat("an emulated radio", "simulate the link")
        seen.append([channel.state().cascade, channel.state().direct])
    seen.append([settings, [packet_format.parameters[name] for name in names]])


@contextlib.contextmanager
def _opened(radio, packet_format):
    """Replaces the radio with a fixed simulated channel, which no flag affects."""
    _note(radio, packet_format)
    scheme = packet_format.scheme
    shape = scheme.receivers, scheme.elements, scheme.transmitters
    state = ris.channel_state(complex_normal(np.random.default_rng(0), *shape))
    room = ris.custom_channel(scheme.surface, lambda *_: state, frame_length=1 << 24)
    quick = packet_format.parameters | {"samples_per_symbol": 4}
    yield SimulatedMedium(room, 20, ris.packet_format(scheme, **quick))


def _calibrate(packet_format, radio):
    """Records the settings of the calibration burst, and the sizes of its codebooks."""
    _note(radio, packet_format)
    scheme, sender = packet_format.scheme, _ris.sender(packet_format)
    seen.append([scheme.transmitters, scheme.receivers, scheme.elements])
    seen.append(len(sender.packet(b"", False)[0]))
    if surface := scheme.surface:
        seen.append([surface.states, len(sender.sounding()[0])])
    return Calibration(0, 0, 0)


class _Desk(contextlib.nullcontext):
    def __init__(self, surface, channel, controller, *levels, **settings):
        super().__init__(self)
        channel._check_flat("an emulated radio", "simulate the link")
        state = channel.state()  # The real desk also uses only this one draw.
        seen.append([surface and surface.states, state.cascade, state.direct])
        seen.append([controller, levels, settings])
        self.usrp, self.url = "type=virtual,desk=0", f"{controller}://virtual"
        self.radio = "virtual?desk=1"


class _Bench(Meter):
    """Acts as both a board and a meter, on a fixed channel that no flag affects."""

    def __init__(self):
        self.has_phase, self.level = False, 0

    def connect(self, url, setting):
        seen.append([url, setting if isinstance(setting, float) else None])
        return contextlib.nullcontext(self)

    def set(self, states):
        seen.append(checksum(states))
        paths = np.exp(0.9j * np.arange(len(states)))
        self.level = 20 * np.log10(abs(1 + paths @ (-1.0) ** states))

    def read(self):
        return self.level


def _chapter(runner):
    """Stands in for a chapter of the report, with one small sweep."""
    section, links = Section("", []), Links("ssk", elements=4, frame_length=4)
    results = runner.curves(section, "curve", links, [0], bits=240, theory=False)
    seen.append([(point.errors, point.bits) for point in results.curves[0].points])
    return Chapter("ssk", "", "", [], [])


def _cases(seed):
    seen.append([seed, _ris.current_target()])
    _ris.use_target(_ris.targets()[0])
    return [Case("", 1, "", 1, 1, None, "")]


def _save(figure, path, **_):
    """Records a figure's text and axis limits in `seen`, because rendering it would be slow."""
    from matplotlib.text import Text

    words = [text.get_text() for axes in figure.axes for text in axes.findobj(Text)]
    legends = [text.get_text() for legend in figure.legends for text in legend.get_texts()]
    seen.append([str(path), words, legends, [text.get_text() for text in figure.texts]])
    for axes in figure.axes:
        is_math = axes.xaxis.label.get_parse_math()
        seen.append([str([axes.get_xlim(), axes.get_ylim(), figure.get_figwidth(), is_math])])


def install(monkeypatch):
    board = _Bench()
    for owner, name, stand_in in [
        (_transfer, "_transfer", _one_packet),
        (_transfer, "recorded", _recorded),
        (_halves, "recorded", _recorded),
        (_halves, "_transmit", _transmit),
        (_halves, "_listen", _listen),
        (_halves, "TransmittersEnd", _ReturnLink),
        (_halves, "ReceiversEnd", _ReturnLink),
        (Radio, "_transmitting", _half),
        (ExternalCarrier, "_transmitting", _half),
        (Receiver, "_receiving", _half),
        (_ris, "listener", _Listener),
        (Radio, "_opened", _opened),
        (ExternalCarrier, "_opened", _opened),
        (_setup, "calibrate", _calibrate),
        (_setup, "Desk", _Desk),
        (signal, "pause", lambda: None),
        (_devices, "open_driver", board.connect),
        (_devices, "open_meter", board.connect),
        (_beams, "open_driver", board.connect),
        # A fit from one start will do, and it need not fit well.
        (_fitting, "starts_around", lambda states: [states]),
        (_fitting, "Review", lambda *_: types.SimpleNamespace(doubts=list)),
        (_figures, "save", _save),
        (_demo, "draw", lambda path, *_: seen.append(str(path))),
        (_doctor, "_software", list),
        (bench, "run_cases", _cases),
        (report, "_SOURCES", {"ssk": types.SimpleNamespace(chapter=_chapter)}),
        (report, "page_and_summary", lambda *_: ("", {})),
        # Channel files are cached, because they do not change and each read starts a process.
        (_link_settings, "channel_file", functools.cache(_link_settings.channel_file)),
    ]:
        monkeypatch.setattr(owner, name, stand_in)
