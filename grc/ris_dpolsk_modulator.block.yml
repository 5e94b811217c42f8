id: ris_dpolsk_modulator
label: DPolSK Modulator
category: '[RIS]/Measure a Scheme/DPolSK'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_dpolsk_0}
- {id: channel, label: Channel, dtype: raw, default: ris_polarized_channel_0}

inputs:
- {label: bits, dtype: byte}

outputs:
- {label: V, dtype: complex}
- {label: H, dtype: complex}
- {label: pattern, dtype: int}

asserts:
- ${ ris._asserts.is_a('Scheme', scheme, ris.dpolsk) }
- ${ ris._asserts.is_a('Channel', channel, ris.channel_model) }
- ${ ris._asserts.link_fits(scheme, channel) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.dpolsk_modulator(${scheme}, ${channel})
    ris.guard_setters(self)
  callbacks:
  - set_channel(${channel})
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  Maps bits to surface patterns that reflect the carrier with a +45 or -45 degree slant polarization. The input has one bit (0 or 1) per byte. The V and H outputs are unmodulated carriers.

  Scheme: the ID of a DPolSK Scheme.
  Channel: the ID of the same Polarized Channel that the emulator uses. The modulator uses it to set each element's V and H phase so that the surface focuses on the receiver.

  With the Tracked or Differential detector, each frame begins with a reference slot that carries no bit.

file_format: 1
