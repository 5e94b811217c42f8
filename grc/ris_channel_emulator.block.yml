id: ris_channel_emulator
label: RIS Channel Emulator
category: '[RIS]'
flags: [python]

parameters:
- {id: channel, label: Channel, dtype: raw, default: ris_qrm_channel_0}
- id: level
  label: Level
  dtype: enum
  options: [snr, dbm]
  option_labels: [SNR, Power and noise]
  hide: part
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '-10'
  hide: ${ 'none' if level == 'snr' else 'all' }
- id: power_dbm
  label: Power (dBm)
  dtype: real
  default: '0'
  hide: ${ 'none' if level == 'dbm' else 'all' }
- id: noise_dbm
  label: Noise (dBm)
  dtype: real
  default: '-100'
  hide: ${ 'none' if level == 'dbm' else 'all' }
- {id: samples_per_symbol, label: Samples/Symbol, dtype: int, default: '1', hide: part}
- {id: settling, label: Settling (slots), dtype: real, default: '0', hide: part}
- {id: lag, label: Lag (slots), dtype: real, default: '0', hide: part}

inputs:
- {label: carrier, dtype: complex, multiplicity: "${ getattr(channel, 'transmitters', 1) }"}
- {label: pattern, dtype: int}

outputs:
- {label: received, dtype: complex, multiplicity: "${ getattr(channel, 'receivers', 1) }"}
- {id: done, domain: message, optional: true, hide: "${ samples_per_symbol == 1 }"}

asserts:
- ${ 1 <= samples_per_symbol <= 16384 }
- ${ settling >= 0 and lag >= 0 and settling + lag <= 1 }
- ${ isinstance(channel, ris.channel_model) }
- ${ -300 <= snr_db <= 600 or snr_db == float('inf') }
- ${ -300 <= power_dbm - noise_dbm <= 600 }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.channel_emulator(
        ${channel}, ${snr_db if level == 'snr' else '(%s) - (%s)' % (power_dbm, noise_dbm)},
        samples_per_symbol=${samples_per_symbol}, settling=${settling}, lag=${lag})
  callbacks:
  - set_snr_db(${snr_db if level == 'snr' else '(%s) - (%s)' % (power_dbm, noise_dbm)})
  - set_channel(${channel})

documentation: |-
  The air between a modulator and a detector: y = R[pattern] x + noise.

  Channel: the ID of the channel variable that the modulator has. It decides the number of ports.
  SNR: 1/N0 for a unit-energy carrier. The surface's gain comes on top, so -20 dB is an ordinary value. It may change while the flowgraph runs.
  Power, Noise: as transmitted, and at each receiver, for a channel with real path loss. The SNR is their difference.
  Samples/Symbol: of the carriers and the outputs, as in a packet format. The SNR is that of a slot's mean. Connect done to the packet transmitter.
  Lag, Settling: the surface starts to switch so long after the carrier's edge, and takes so long to do it.

  The pattern stream needs the modulator's ris_codebook tags. The first output has a ris_csi tag wherever the channel, the codebook or the SNR changes.

file_format: 1
