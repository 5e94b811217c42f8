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

inputs:
- {label: carrier, dtype: complex, multiplicity: "${ getattr(channel, 'transmitters', 1) }"}
- {label: pattern, dtype: int}

outputs:
- {label: received, dtype: complex, multiplicity: "${ getattr(channel, 'receivers', 1) }"}

asserts:
- ${ isinstance(channel, ris.channel_model) }
- ${ -300 <= snr_db <= 600 or snr_db == float('inf') }
- ${ -300 <= power_dbm - noise_dbm <= 600 }

templates:
  imports: from gnuradio import ris
  make: ris.channel_emulator(${channel}, ${snr_db if level == 'snr' else '(%s) - (%s)' % (power_dbm, noise_dbm)})
  callbacks:
  - set_snr_db(${snr_db if level == 'snr' else '(%s) - (%s)' % (power_dbm, noise_dbm)})
  - set_channel(${channel})

documentation: |-
  The air between a modulator and a detector: y = R[pattern] x + noise.

  Channel: the ID of the channel variable that the modulator has. It decides the number of ports.
  SNR: 1/N0 for a unit-energy carrier. The surface's gain comes on top, so -20 dB is an ordinary value. It may change while the flowgraph runs.
  Power, Noise: as transmitted, and at each receiver, for a channel with real path loss. The SNR is their difference.

  The pattern stream needs the modulator's ris_codebook tags. The first output has a ris_csi tag wherever the channel, the codebook or the SNR changes.

file_format: 1
