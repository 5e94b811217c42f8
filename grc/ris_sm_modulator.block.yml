id: ris_sm_modulator
label: SM Modulator
category: '[RIS]/Measure a Scheme/SM'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_sm_0}
- {id: channel, label: Channel, dtype: raw, default: ris_qrm_channel_0}

inputs:
- {label: bits, dtype: byte}

outputs:
- {label: carrier, dtype: complex}
- {label: pattern, dtype: int}

asserts:
- ${ ris._asserts.is_a('Scheme', scheme, ris.sm) }
- ${ ris._asserts.is_a('Channel', channel, ris.channel_model) }
- ${ ris._asserts.link_fits(scheme, channel) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.sm_modulator(${scheme}, ${channel})
    ris.guard_setters(self)
  callbacks:
  - set_channel(${channel})
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  Maps bits to a receive antenna and a symbol. The input has one bit (0 or 1) per byte. For each symbol, the block outputs one carrier value and the pattern that focuses on that antenna.

  Scheme: the ID of an SM Scheme.
  Channel: the ID of the same channel that the emulator uses, with as many receivers as the scheme. The patterns are designed anew for each of its frames.

  If the input ends partway through a symbol, the rest of the symbol is padded with zeros.

file_format: 1
