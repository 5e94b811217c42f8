id: ris_mirror_channel
label: Mirror Channel
category: '[RIS]/Measure a Scheme/STCM'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: mirrors, label: Mirrors, dtype: int, default: '2'}
- {id: receivers, label: Receivers, dtype: int, default: '2'}
- {id: gain_db, label: Gain (dB), dtype: real, default: '0', hide: part}
- {id: frame_length, label: Frame Length (slots), dtype: int, default: '1024'}
- {id: seed, label: Seed, dtype: int, default: '1', hide: part}
- {id: doppler_per_frame, label: Doppler (cycles/frame), dtype: raw, default: None, hide: part}
- {id: delay_spread, label: Delay Spread (s), dtype: real, default: '0', hide: "${ 'none' if delay_spread else 'part' }"}
- id: delay_profile
  label: Delay Profile
  dtype: enum
  options: [exponential, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
  option_labels: [Exponential, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
  hide: ${ 'none' if delay_spread else 'part' }
- {id: rician_k, label: Rician K (linear), dtype: real, default: '0', hide: part}
- {id: nakagami_m, label: Nakagami m, dtype: raw, default: None, hide: part}

value: >-
  ${ ris.mirror_channel(mirrors=mirrors, receivers=receivers, frame_length=frame_length, seed=seed,
  gain_db=gain_db,
  doppler_per_frame=doppler_per_frame,
  delay_spread=delay_spread, delay_profile=delay_profile,
  rician_k=rician_k, nakagami_m=nakagami_m) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.within('Mirrors', mirrors, 0, 6) }
- ${ ris._asserts.within('Receivers', receivers, 1, 16) }
- ${ ris._asserts.is_number('Doppler', doppler_per_frame) }
- ${ ris._asserts.is_number('Nakagami m', nakagami_m) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.mirror_channel(
        mirrors=${mirrors}, receivers=${receivers}, frame_length=${frame_length}, seed=${seed},
        gain_db=${gain_db},
        doppler_per_frame=${doppler_per_frame},
        delay_spread=${delay_spread}, delay_profile='${delay_profile}',
        rician_k=${rician_k},
        nakagami_m=${nakagami_m})
    ris.guard_setters(self)
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.mirror_channel(**{'mirrors': ${mirrors}, 'receivers': ${receivers},
    'frame_length': ${frame_length}, 'seed': ${seed}, 'gain_db': ${gain_db},
    'doppler_per_frame': ${doppler_per_frame},
    'delay_spread': ${delay_spread}, 'delay_profile': '${delay_profile}',
    'rician_k': ${rician_k},
    'nakagami_m': ${nakagami_m}}))

documentation: |-
  The channel for STCM, whose two transmit antennas have switchable RF mirrors. Every combination of transmit antenna, mirror state and receive antenna has an independent Rayleigh gain. Enter this block's ID in both the STCM Encoder and the RIS Channel Emulator.

  Mirrors: the number of mirrors per antenna. An antenna has 2^mirrors states.
  Gain: the mean power gain of each path.
  Frame Length: the number of slots for which the channel stays constant. It must be even, because a codeword lasts two slots.
  Seed: determines the channel realizations and the noise. Give each link in a flowgraph a different seed.
  Doppler: the maximum Doppler shift in hertz, multiplied by a frame's duration in seconds. With None, every frame has an independent channel.
  Delay Spread: the RMS delay spread of the echoes. Above 0, an RIS Channel Emulator needs its Sample Rate.
  Delay Profile: how the echoes' power is distributed over their delays. TDL-A to TDL-E are those of 3GPP TR 38.901.
  Rician K: the ratio of line-of-sight power to scattered power. The line of sight is the same in all mirror states.
  Nakagami m: gives the paths Nakagami magnitudes in place of Rayleigh ones.

file_format: 1
