id: ris_qrm_modulator
label: QRM Modulator
category: '[RIS]/QRM'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_qrm_0}
- {id: channel, label: Channel, dtype: raw, default: ris_qrm_channel_0}

inputs:
- {label: bits, dtype: byte}

outputs:
- {label: carrier, dtype: complex}
- {label: pattern, dtype: int}

asserts:
- ${ isinstance(scheme, ris.qrm) }
- ${ isinstance(channel, ris.channel_model) }
- ${ channel.elements == scheme.elements }
- ${ channel.transmitters == channel.receivers == 1 }

templates:
  imports: from gnuradio import ris
  make: ris.qrm_modulator(${scheme}, ${channel})
  callbacks:
  - set_channel(${channel})

documentation: |-
  Maps unpacked bits, one 0 or 1 a byte, to a carrier and a pattern index a slot.

  Scheme: the ID of a QRM Scheme.
  Channel: the ID of the channel variable that the emulator has. Each frame's codebook is designed from it, and goes on the pattern stream as a ris_codebook tag.

  A symbol's pattern bits come before its PSK bits. If the input ends within a symbol, zeros fill it.

file_format: 1
