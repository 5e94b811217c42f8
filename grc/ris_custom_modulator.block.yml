id: ris_custom_modulator
label: Custom Modulator
category: '[RIS]/Custom'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_custom_scheme_0}
- {id: channel, label: Channel, dtype: raw, default: ris_fading_channel_0}

inputs:
- {label: bits, dtype: byte}

outputs:
- {label: carrier, dtype: complex, multiplicity: "${ getattr(scheme, 'transmitters', 1) }"}
- {label: pattern, dtype: int}

asserts:
- ${ isinstance(scheme, ris.custom_scheme) }
- ${ isinstance(channel, ris.channel_model) }
- ${ channel.elements == scheme.elements }
- ${ channel.transmitters == scheme.transmitters and channel.receivers == scheme.receivers }

templates:
  imports: from gnuradio import ris
  make: ris.custom_modulator(${scheme}, ${channel})
  callbacks:
  - set_channel(${channel})

documentation: |-
  Maps unpacked bits, one 0 or 1 a byte, to the symbols of your own scheme. It calls the scheme's design function each frame.

  Scheme: the ID of a Custom Scheme. It decides the number of carriers.
  Channel: the ID of the channel that the emulator has, with the scheme's transmitters and receivers.

  If the input ends within a symbol, zeros fill it.

file_format: 1
