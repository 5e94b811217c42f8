id: ris_dpolsk_modulator
label: DPolSK Modulator
category: '[RIS]/DPolSK'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_dpolsk_0}
- {id: channel, label: Channel, dtype: raw, default: ris_polarized_channel_0}

inputs:
- {label: bits, dtype: byte}

outputs:
- {label: V, dtype: complex}
- {label: H, dtype: complex}
- {label: pattern, dtype: int}

asserts:
- ${ isinstance(scheme, ris.dpolsk) }
- ${ isinstance(channel, ris.channel_model) }
- ${ channel.transmitters == 2 and channel.receivers == 2 }
- ${ channel.elements == scheme.elements }
- ${ channel.frame_length >= scheme.frame_length(1) }

templates:
  imports: from gnuradio import ris
  make: ris.dpolsk_modulator(${scheme}, ${channel})
  callbacks:
  - set_channel(${channel})

documentation: |-
  Maps unpacked bits, one 0 or 1 a byte, to patterns that reflect a plain V and H carrier with one of the two slant polarizations.

  Scheme: the ID of a DPolSK Scheme.
  Channel: the ID of the Polarized Channel that the emulator has. Each element's V and H phase is set from it.

  For the blind detectors, each frame opens with a reference slot that carries no bit.

file_format: 1
