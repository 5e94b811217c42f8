id: ris_qam_modulator
label: QAM Modulator
category: '[RIS]/Measure a Scheme/QAM'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_qam_0}
- {id: channel, label: Channel, dtype: raw, default: ris_qrm_channel_0}

inputs:
- {label: bits, dtype: byte}

outputs:
- {label: carrier, dtype: complex}
- {label: pattern, dtype: int}

asserts:
- ${ ris._asserts.is_a('Scheme', scheme, ris.qam) }
- ${ ris._asserts.is_a('Channel', channel, ris.channel_model) }
- ${ ris._asserts.link_fits(scheme, channel) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.qam_modulator(${scheme}, ${channel})
    ris.guard_setters(self)
  callbacks:
  - set_channel(${channel})
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  Maps bits to the points of an ordinary constellation. The input has one bit (0 or 1) per byte. For each symbol, the block outputs one carrier value and one surface pattern. If the surface makes the points, the carrier is always 1.

  Scheme: the ID of a QAM Scheme.
  Channel: the ID of the same channel that the emulator uses. The patterns are designed anew for each of its frames.

  If the input ends partway through a symbol, the rest of the symbol is padded with zeros.

file_format: 1
