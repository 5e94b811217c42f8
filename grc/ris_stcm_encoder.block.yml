id: ris_stcm_encoder
label: STCM Encoder
category: '[RIS]/STCM'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_stcm_0}
- {id: channel, label: Channel, dtype: raw, default: ris_mirror_channel_0}

inputs:
- {label: bits, dtype: byte}

outputs:
- {label: carrier, dtype: complex, multiplicity: 2}
- {label: pattern, dtype: int}

asserts:
- ${ isinstance(scheme, ris.stcm) }
- ${ isinstance(channel, ris.channel_model) }
- ${ channel.elements == scheme.elements and channel.receivers == scheme.receivers }
- ${ channel.frame_length % 2 == 0 }

templates:
  imports: from gnuradio import ris
  make: ris.stcm_encoder(${scheme}, ${channel})
  callbacks:
  - set_channel(${channel})

documentation: |-
  Maps unpacked bits, one 0 or 1 a byte, to two antennas' carriers and the states of their mirrors.

  Scheme: the ID of an STCM Scheme.
  Channel: the ID of the Mirror Channel that the emulator has, with the scheme's mirrors and receivers.

  A codeword has the states' bits, then those of its two symbols, and fills two slots. If the input ends within a codeword, zeros fill it.

file_format: 1
