id: ris_ssk_modulator
label: SSK Modulator
category: '[RIS]/SSK'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_ssk_0}
- {id: channel, label: Channel, dtype: raw, default: ris_fading_channel_0}

inputs:
- {label: bits, dtype: byte}

outputs:
- {label: carrier, dtype: complex, multiplicity: "${ getattr(scheme, 'transmitters', 1) }"}
- {label: pattern, dtype: int}

asserts:
- ${ isinstance(scheme, ris.ssk) }
- ${ isinstance(channel, ris.channel_model) }
- ${ channel.elements == scheme.elements }
- ${ channel.transmitters == scheme.transmitters and channel.receivers == scheme.receivers }
- ${ channel.frame_length % 2 == 0 }

templates:
  imports: from gnuradio import ris
  make: ris.ssk_modulator(${scheme}, ${channel})
  callbacks:
  - set_channel(${channel})

documentation: |-
  Maps unpacked bits, one 0 or 1 a byte, to a plain carrier on one antenna and to the patterns that make two PSK symbols.

  Scheme: the ID of an SSK Scheme. It decides the number of carriers.
  Channel: the ID of the channel that the emulator has. Set its Transmitters to the scheme's antennas.

  A codeword has the antenna's bits, then those of its two symbols, and fills two slots. If the input ends within a codeword, zeros fill it.

file_format: 1
