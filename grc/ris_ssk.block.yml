id: ris_ssk
label: SSK Scheme
category: '[RIS]/Measure a Scheme/SSK'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_surface_0}
- {id: antennas, label: Antennas, dtype: int, default: ris_fading_channel_0.transmitters}
- id: constellation
  label: Constellation
  dtype: enum
  options: [qpsk, bpsk, 8psk, 16psk]
  option_labels: [QPSK, BPSK, 8-PSK, 16-PSK]
- id: feedback
  label: Feedback
  dtype: enum
  options: [full, '0', '1', '3']
  option_labels: [Full, None, 1 bit, 3 bits]
- {id: antenna_phase, label: Antenna Phase, dtype: bool, default: 'True'}
- {id: sub_surfaces, label: Sub-surfaces (0 = automatic), dtype: int, default: '0', hide: part}

value: >-
  ${ ris.ssk(surface, antennas=antennas, constellation=constellation, feedback=feedback,
  antenna_phase=antenna_phase, sub_surfaces=sub_surfaces or None) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.ssk(
        ${surface}, antennas=${antennas}, constellation='${constellation}',
        feedback='${feedback}', antenna_phase=${antenna_phase},
        sub_surfaces=(${sub_surfaces}) or None)
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Surface')  # ${' '.join(surface.split())}"
  - "self._ris_cannot_change('${id}', 'Antennas')  # ${' '.join(antennas.split())}"
  - "self._ris_cannot_change('${id}', 'Antenna Phase')  # ${' '.join(antenna_phase.split())}"
  - "self._ris_cannot_change('${id}', 'Sub-surfaces')  # ${' '.join(sub_surfaces.split())}"

documentation: |-
  Space shift keying with Alamouti sub-surfaces. Some bits select which transmit antenna sends an unmodulated carrier. The others select two PSK points, which the surface applies as an Alamouti code. Enter this block's ID in an SSK Modulator and an SSK Detector.

  Antennas: the number of transmit antennas, a power of two up to 16. It must match the channel.
  Constellation: the PSK that the surface applies. The elements need at least as many states as the constellation has points.
  Feedback: how much the surface is told about each transmit antenna's channel. Full means the channel of every element.
  Antenna Phase: makes the surface add a different phase rotation for each transmit antenna. Without it, full feedback makes the antennas almost indistinguishable at the receiver.
  Sub-surfaces: the number of parts into which the surface is divided. Automatic is 3, or 2 without feedback.

file_format: 1
