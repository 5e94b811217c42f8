id: ris_channel_emulator
label: RIS Channel Emulator
category: '[RIS]/Measure a Scheme'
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
- {id: sample_rate, label: Sample Rate (Hz), dtype: raw, default: None, hide: part}
- {id: pilots, label: Pilots, dtype: raw, default: None, hide: "${ 'part' if pilots is None else 'none' }"}

inputs:
- {label: carrier, dtype: complex, multiplicity: "${ getattr(channel, 'transmitters', 1) }"}
- {label: pattern, dtype: int}

outputs:
- {label: received, dtype: complex, multiplicity: "${ getattr(channel, 'receivers', 1) }"}
- {id: done, domain: message, optional: true, hide: "${ samples_per_symbol == 1 }"}

asserts:
- ${ ris._asserts.within('Samples/Symbol', samples_per_symbol, 1, 16384) }
- ${ ris._asserts.within('Settling', settling, 0) }
- ${ ris._asserts.within('Lag', lag, 0) }
- ${ pilots is None or ris._asserts.within('Pilots', pilots, 1, 1e9) }
- >-
  ${ not ris._asserts.are_numbers(settling, lag) or
  ris._asserts.within('Settling plus Lag', settling + lag, 0, 1) }
- ${ ris._asserts.is_a('Channel', channel, ris.channel_model) }
- ${ snr_db == float('inf') or ris._asserts.within('SNR', snr_db, -300, 600) }
- >-
  ${ not ris._asserts.are_numbers(power_dbm, noise_dbm) or
  ris._asserts.within('Power minus Noise', power_dbm - noise_dbm, -300, 600) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.channel_emulator(
        ${channel}, ${snr_db if level == 'snr' else '(%s) - (%s)' % (power_dbm, noise_dbm)},
        samples_per_symbol=${samples_per_symbol}, settling=${settling}, lag=${lag},
        sample_rate=${sample_rate}, pilots=${pilots})
    ris.guard_setters(self)
  callbacks:
  - set_snr_db(${snr_db if level == 'snr' else '(%s) - (%s)' % (power_dbm, noise_dbm)})
  - set_channel(${channel})
  - "self._ris_cannot_change('${id}', 'Samples/Symbol')  # ${' '.join(samples_per_symbol.split())}"
  - "self._ris_cannot_change('${id}', 'Settling')  # ${' '.join(settling.split())}"
  - "self._ris_cannot_change('${id}', 'Lag')  # ${' '.join(lag.split())}"
  - "self._ris_cannot_change('${id}', 'Sample Rate')  # ${' '.join(sample_rate.split())}"
  - "self._ris_cannot_change('${id}', 'Pilots')  # ${' '.join(pilots.split())}"

documentation: |-
  Simulates the channel between a modulator and a detector: y = R[pattern] x + noise. x is the transmitted carrier, and R[pattern] is the channel while the surface holds that pattern. The surface holds each pattern for one slot.

  Channel: the ID of the same channel variable that the modulator uses. It determines the number of ports.
  SNR: Es/N0 per slot, with Es = 1 at the transmitter. It excludes the surface's gain, so -20 dB is a normal value. You can change it while the flowgraph runs.
  Power, Noise: the transmit power, and the noise power at each receive antenna. Use them instead of the SNR for a channel with real path loss. The SNR is their difference.
  Samples/Symbol: the number of samples per slot on the carrier inputs and the outputs. For a packet link, use the same value as in the RIS Packet Format. The SNR applies after a slot's samples are averaged.
  Lag, Settling: how long after the start of a slot the surface begins to switch, and how long it takes to switch.
  Sample Rate: with it, the emulator applies the channel's frequency response. With None, it uses the channel at the carrier frequency. A channel with a delay spread needs it.
  Pilots: the number of noisy pilots from which the detector's channel state information estimates each probe. With None, that information is exact.

  The pattern input must carry the modulator's ris_codebook tags. The first output gets a ris_csi tag, which holds the detector's channel state information, wherever the channel, the codebook or the SNR changes. For a packet link, connect the done port to the RIS Packet Transmitter.

file_format: 1
