id: ris_channel_emulator
label: RIS Channel Emulator
category: '[RIS]'
flags: [python]

parameters:
- {id: channel, label: Channel, dtype: raw, default: ris_qrm_channel_0}
- {id: snr_db, label: SNR (dB), dtype: real, default: '-10'}

inputs:
- {label: carrier, dtype: complex, multiplicity: "${ getattr(channel, 'transmitters', 1) }"}
- {label: pattern, dtype: int}

outputs:
- {label: received, dtype: complex, multiplicity: "${ getattr(channel, 'receivers', 1) }"}

asserts:
- ${ isinstance(channel, ris.channel_model) }
- ${ -300 <= snr_db <= 600 or snr_db == float('inf') }

templates:
  imports: from gnuradio import ris
  make: ris.channel_emulator(${channel}, ${snr_db})
  callbacks:
  - set_snr_db(${snr_db})
  - set_channel(${channel})

documentation: |-
  The air between a modulator and a detector: y = R[pattern] x + noise.

  Channel: the ID of the channel variable that the modulator has. It decides the number of ports.
  SNR: 1/N0 for a unit-energy carrier. The surface's gain comes on top, so -20 dB is an ordinary value. It may change while the flowgraph runs.

  The pattern stream needs the modulator's ris_codebook tags. The first output has a ris_csi tag wherever the channel, the codebook or the SNR changes.

file_format: 1
