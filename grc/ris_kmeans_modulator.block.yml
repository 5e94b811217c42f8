id: ris_kmeans_modulator
label: K-means Modulator
category: '[RIS]/Measure a Scheme/K-means'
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
- ${ ris._asserts.is_a('Scheme', scheme, ris.kmeans) }
- ${ ris._asserts.is_a('Channel', channel, ris.channel_model) }
- ${ ris._asserts.link_fits(scheme, channel) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.kmeans_modulator(${scheme}, ${channel})
    ris.guard_setters(self)
  callbacks:
  - set_channel(${channel})
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  Maps bits to a surface pattern, and to the maximum-ratio transmit weights for that pattern. The input has one bit (0 or 1) per byte. The block picks a new set of patterns for each frame, that is, for each new channel realization.

  Scheme: the ID of a K-means Scheme. It determines the number of carrier outputs.
  Channel: the ID of the same channel that the emulator uses. Its Transmitters must equal the scheme's Antennas.

  If the input ends partway through a symbol, the rest of the symbol is padded with zeros.

file_format: 1
