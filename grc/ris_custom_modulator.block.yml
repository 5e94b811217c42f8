id: ris_custom_modulator
label: Custom Modulator
category: '[RIS]/Measure a Scheme/Custom'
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
- ${ ris._asserts.is_a('Scheme', scheme, ris.custom_scheme) }
- ${ ris._asserts.is_a('Channel', channel, ris.channel_model) }
- ${ ris._asserts.link_fits(scheme, channel) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.custom_modulator(${scheme}, ${channel})
    ris.guard_setters(self)
  callbacks:
  - set_channel(${channel})
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  Maps bits to the symbols of your own scheme. The input has one bit (0 or 1) per byte. The block calls the scheme's design function once per frame, that is, for each new channel realization.

  Scheme: the ID of a Custom Scheme. It determines the number of carrier outputs.
  Channel: the ID of the same channel that the emulator uses. It must have as many transmitters and receivers as the scheme.

  If the input ends partway through a symbol, the rest of the symbol is padded with zeros.

file_format: 1
