id: ris_ssk_modulator
label: SSK Modulator
category: '[RIS]/Measure a Scheme/SSK'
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
- ${ ris._asserts.is_a('Scheme', scheme, ris.ssk) }
- ${ ris._asserts.is_a('Channel', channel, ris.channel_model) }
- ${ ris._asserts.link_fits(scheme, channel) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.ssk_modulator(${scheme}, ${channel})
    ris.guard_setters(self)
  callbacks:
  - set_channel(${channel})
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  Maps bits to SSK codewords. The input has one bit (0 or 1) per byte. For each codeword, the block outputs an unmodulated carrier on one antenna, and the two surface patterns that apply its two PSK points.

  Scheme: the ID of an SSK Scheme. It determines the number of carrier outputs.
  Channel: the ID of the same channel that the emulator uses. Its Transmitters must equal the scheme's Antennas.

  A codeword lasts two slots. Its first bits select the antenna, and the rest select the two PSK points. If the input ends partway through a codeword, the rest of the codeword is padded with zeros.

file_format: 1
