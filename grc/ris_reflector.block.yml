id: ris_reflector
label: RIS Reflector
category: '[RIS]/Put a Surface into Your Link'
flags: [python]

parameters:
- {id: channel, label: Channel, dtype: raw, default: ris_geometric_channel_0}
- {id: sample_rate, label: Sample Rate (Hz), dtype: real, default: samp_rate}
- {id: snr_db, label: SNR (dB), dtype: raw, default: None}
- {id: focus, label: Keep Focused, dtype: bool, default: 'False'}
- {id: pattern, label: Pattern, dtype: raw, default: None, hide: part}
- {id: passband, label: Passband (share), dtype: real, default: '0.9', hide: part}
- {id: surface, label: Surface, dtype: raw, default: None, hide: part}

inputs:
- {label: in, dtype: complex, multiplicity: "${ getattr(channel, 'transmitters', 1) }"}
- {id: pattern, domain: message, optional: true}

outputs:
- {label: out, dtype: complex, multiplicity: "${ getattr(channel, 'receivers', 1) }"}
- {id: done, domain: message, optional: true}

asserts:
- ${ ris._asserts.is_a('Channel', channel, ris.channel_model) }
- >-
  ${ ris._asserts.holds(not isinstance(channel, ris.mirror_channel),
  'Channel must be the channel of a surface, but a Mirror Channel has none.') }
- ${ ris._asserts.positive('Sample Rate', sample_rate) }
- ${ snr_db in (None, float('inf')) or ris._asserts.within('SNR', snr_db, -300, 600) }
- ${ ris._asserts.within('Passband', passband, 0.1, 0.99) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.reflector(
        ${channel}, ${sample_rate}, ${snr_db}, pattern=${pattern}, focus=${focus},
        passband=${passband}, surface=${surface})
    ris.guard_setters(self)
  callbacks:
  - set_channel(${channel})
  - set_sample_rate(${sample_rate})
  - set_snr_db(${snr_db})
  - set_pattern(${pattern})
  - set_focus(${focus})
  - "self._ris_cannot_change('${id}', 'Passband')  # ${' '.join(passband.split())}"
  - "self._ris_cannot_change('${id}', 'Surface')  # ${' '.join(surface.split())}"

documentation: |-
  Passes any waveform through a channel with a surface in it, such as the signal of an OFDM link that you already have. It applies the channel's whole frequency response: each path's delay, the echoes, and the response of measured elements.

  Channel: the ID of a channel variable. It determines the number of ports, and its frame length counts samples.
  SNR: 1/N0, where N0 is the noise power of one output sample. It excludes the path loss and the surface's gain. None means no noise.
  Keep Focused: gives each frame the pattern with the most received power at the carrier frequency, with ideal knowledge of the channel.
  Pattern: each element's reflection coefficient, row by row. With None, every element starts in its first state.
  Passband: the share of the sample rate in which the response is accurate. At 0.9, a wideband channel delays the output and its tags by 19 samples.
  Surface: the surface whose states the patterns use. A channel from a file names no surface, so without this its elements take any phase.

  A pattern can also come as a message, such as RIS Beam Search sends, or as a ris_pattern tag on the first input, which takes effect at exactly that sample. Both hold a u8vector of states, or a complex vector of coefficients. The done port repeats each message once its pattern is set. A new pattern ends Keep Focused.

  A bad pattern, or a bad value from a slider, is logged and ignored.

file_format: 1
