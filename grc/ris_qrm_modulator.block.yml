id: ris_qrm_modulator
label: QRM Modulator
category: '[RIS]/Measure a Scheme/QRM'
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
- ${ ris._asserts.is_a('Scheme', scheme, ris.qrm) }
- ${ ris._asserts.is_a('Channel', channel, ris.channel_model) }
- ${ ris._asserts.link_fits(scheme, channel) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.qrm_modulator(${scheme}, ${channel})
    ris.guard_setters(self)
  callbacks:
  - set_channel(${channel})
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  Maps bits to QRM symbols. The input has one bit (0 or 1) per byte. For each symbol, the block outputs one complex carrier value and the index of one surface pattern.

  Scheme: the ID of a QRM Scheme.
  Channel: the ID of the same channel that the emulator uses. For each frame of that channel, the modulator designs a codebook (a list of patterns), and attaches it to the pattern stream as a ris_codebook tag. It logs a warning if two symbols would arrive as the same point.

  Within a symbol, the pattern bits come before the PSK bits. If the input ends partway through a symbol, the rest of the symbol is padded with zeros.

file_format: 1
