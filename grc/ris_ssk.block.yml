id: ris_ssk
label: SSK Scheme
category: '[RIS]/SSK'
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

value: >-
  ${ ris.ssk(surface, antennas=antennas, constellation=constellation, feedback=feedback,
  antenna_phase=antenna_phase) }

asserts:
- ${ isinstance(surface, ris.surface) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.ssk(
        ${surface}, antennas=${antennas}, constellation='${constellation}',
        feedback='${feedback}', antenna_phase=${antenna_phase})

documentation: |-
  Space shift keying with Alamouti sub-surfaces: bits choose which antenna sends a plain carrier, and two PSK symbols that the surface itself makes. Give its ID to an SSK Modulator and an SSK Detector.

  Antennas: at the transmitter, as in the channel; a power of two up to 16.
  Constellation: a surface needs at least as many states as it has points.
  Feedback: what the surface is told for each antenna. Full is every element's channel.
  Antenna Phase: turns the surface by another phase for each antenna. Without it, full feedback makes the antennas look alike.

file_format: 1
