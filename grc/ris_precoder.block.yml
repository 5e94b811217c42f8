id: ris_precoder
label: RIS Precoder
category: '[RIS]/Design for Rate'
flags: [python]

parameters:
- {id: channel, label: Channel, dtype: raw, default: ris_fading_channel_0}
- {id: snr_db, label: SNR (dB), dtype: real, default: '0'}
- {id: method, label: Method, dtype: raw, default: "'joint'"}
- {id: objective, label: Objective, dtype: enum, options: ["'sum'", "'min'"], option_labels: [Sum of the rates, Least rate]}
- {id: zero_forcing, label: Zero Forcing, dtype: bool, default: 'False', hide: part}

inputs:
- {label: in, dtype: complex, multiplicity: "${ ris._asserts.precoder_ports(channel)[0] }"}

outputs:
- {label: out, dtype: complex, multiplicity: "${ ris._asserts.precoder_ports(channel)[1] }"}

asserts:
- >-
  ${ ris._asserts.holds(isinstance(channel, (ris.channel_model, ris.rates.Downlink))
  and not isinstance(channel, ris.mirror_channel),
  'Channel must be the ID of the channel of a surface, such as an RIS Scene.') }
- ${ ris._asserts.within('SNR', snr_db, -300, 600) }
- >-
  ${ ris._asserts.holds(callable(method) or isinstance(method, ris.rates.Design) or method in ('joint', 'random', 'none'),
  "Method must be 'joint', 'random' or 'none', in quotes, or a function or a Design.") }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.precoder(${channel}, ${snr_db}, ${method}, objective=${objective}, zero_forcing=${zero_forcing})
    ris.guard_setters(self)
  callbacks:
  - set_channel(${channel})
  - set_snr_db(${snr_db})
  - set_method(${method})
  - set_zero_forcing(${zero_forcing})

documentation: |-
  Sends one stream to each user from a station's antennas. It designs the precoder and the surface's pattern together, for each frame of the channel. Connect its outputs to an RIS Reflector that has the same Channel and SNR. The pattern reaches the reflector as a tag.

  Channel: the ID of a channel variable. An RIS Scene has its own users. Any other channel has one user, unless you enter ris.rates.Downlink(ID, users=K). A lone user gets one stream for each eigenmode.
  SNR: the transmit power over the noise power. Inputs of unit power give a total power of 1.
  Method: 'joint', 'random' for random patterns, 'none' for no surface, a function of your own, or a saved ris.rates.Design.
  Objective: the weighted sum of the users' rates, or the least of them.
  Zero Forcing: removes all interference, in place of the best linear precoder.

  A Function Probe can read sinr_db, which lists the SINR that is predicted for each user.

file_format: 1
