id: ris_kmeans_modulator
label: K-means Modulator
category: '[RIS]/K-means'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_kmeans_0}
- {id: channel, label: Channel, dtype: raw, default: ris_fading_channel_0}

inputs:
- {label: bits, dtype: byte}

outputs:
- {label: carrier, dtype: complex, multiplicity: "${ getattr(scheme, 'transmitters', 1) }"}
- {label: pattern, dtype: int}

asserts:
- ${ isinstance(scheme, ris.kmeans) }
- ${ isinstance(channel, ris.channel_model) }
- ${ channel.elements == scheme.elements }
- ${ channel.transmitters == scheme.transmitters and channel.receivers == scheme.receivers }

templates:
  imports: from gnuradio import ris
  make: ris.kmeans_modulator(${scheme}, ${channel})
  callbacks:
  - set_channel(${channel})

documentation: |-
  Maps unpacked bits, one 0 or 1 a byte, to a pattern and its maximum-ratio weights. It picks the patterns anew each frame.

  Scheme: the ID of a K-means Scheme. It decides the number of carriers.
  Channel: the ID of the channel that the emulator has. Set its Transmitters to the scheme's antennas.

  If the input ends within a symbol, zeros fill it.

file_format: 1
