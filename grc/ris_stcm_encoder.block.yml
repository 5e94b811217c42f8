id: ris_stcm_encoder
label: STCM Encoder
category: '[RIS]/Measure a Scheme/STCM'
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
- ${ ris._asserts.is_a('Scheme', scheme, ris.stcm) }
- ${ ris._asserts.is_a('Channel', channel, ris.channel_model) }
- ${ ris._asserts.link_fits(scheme, channel) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.stcm_encoder(${scheme}, ${channel})
    ris.guard_setters(self)
  callbacks:
  - set_channel(${channel})
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  Maps bits to STCM codewords. The input has one bit (0 or 1) per byte. The block outputs the carriers of the two antennas, and the states of their RF mirrors on the pattern stream.

  Scheme: the ID of an STCM Scheme.
  Channel: the ID of the same Mirror Channel that the emulator uses. It must have as many mirrors and receivers as the scheme.

  A codeword lasts two slots. Its first bits select the mirror states, and the rest select the two PSK or QAM points. If the input ends partway through a codeword, the rest of the codeword is padded with zeros.

file_format: 1
