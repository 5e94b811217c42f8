id: ris_fading_channel
label: RIS Fading Channel
category: '[RIS]/Surfaces and Channels'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_surface_0}
- {id: frame_length, label: Frame Length (slots), dtype: int, default: '1024'}
- {id: seed, label: Seed, dtype: int, default: '1', hide: part}
- {id: transmitters, label: Transmitters, dtype: int, default: '1'}
- {id: receivers, label: Receivers, dtype: int, default: '1'}
- {id: incident_k, label: Incident K (linear), dtype: real, default: '0'}
- {id: reflected_k, label: Reflected K (linear), dtype: real, default: '0'}
- {id: incident_gain_db, label: Incident Gain (dB), dtype: real, default: '0', hide: part}
- {id: reflected_gain_db, label: Reflected Gain (dB), dtype: real, default: '0', hide: part}
- {id: direct_ratio, label: Direct Power Ratio, dtype: real, default: '0'}
- {id: direct_k, label: Direct K (linear), dtype: real, default: '3', hide: part}
- {id: doppler_per_frame, label: Doppler (cycles/frame), dtype: raw, default: None, hide: "${ 'part' if doppler_per_frame is None else 'none' }"}
- {id: delay_spread, label: Delay Spread (s), dtype: real, default: '0', hide: "${ 'none' if delay_spread else 'part' }"}
- id: delay_profile
  label: Delay Profile
  dtype: enum
  options: [exponential, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
  option_labels: [Exponential, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
  hide: ${ 'none' if delay_spread else 'part' }
- {id: nakagami_m, label: Nakagami m, dtype: raw, default: None, hide: part}
- {id: spatial_correlation, label: Spatial Correlation, dtype: bool, default: 'False', hide: part}
- {id: direct_gain_db, label: Direct Gain (dB), dtype: raw, default: None, hide: part}

value: >-
  ${ ris.fading_channel(surface, frame_length=frame_length, seed=seed, transmitters=transmitters,
  receivers=receivers, incident_k=incident_k, reflected_k=reflected_k,
  incident_gain_db=incident_gain_db, reflected_gain_db=reflected_gain_db,
  direct_ratio=direct_ratio, direct_k=direct_k,
  doppler_per_frame=doppler_per_frame,
  delay_spread=delay_spread, delay_profile=delay_profile,
  nakagami_m=nakagami_m, spatial_correlation=spatial_correlation, direct_gain_db=direct_gain_db) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }
- ${ ris._asserts.is_number('Doppler', doppler_per_frame) }
- ${ ris._asserts.is_number('Nakagami m', nakagami_m) }
- ${ ris._asserts.is_number('Direct Gain', direct_gain_db) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.fading_channel(
        ${surface}, frame_length=${frame_length}, seed=${seed},
        transmitters=${transmitters}, receivers=${receivers},
        incident_k=${incident_k}, reflected_k=${reflected_k},
        incident_gain_db=${incident_gain_db}, reflected_gain_db=${reflected_gain_db},
        direct_ratio=${direct_ratio}, direct_k=${direct_k},
        doppler_per_frame=${doppler_per_frame},
        delay_spread=${delay_spread}, delay_profile='${delay_profile}',
        nakagami_m=${nakagami_m},
        spatial_correlation=${spatial_correlation},
        direct_gain_db=${direct_gain_db})
    ris.guard_setters(self)
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.fading_channel(${surface}, **{'frame_length': ${frame_length},
    'seed': ${seed}, 'transmitters': ${transmitters}, 'receivers': ${receivers},
    'incident_k': ${incident_k}, 'reflected_k': ${reflected_k},
    'incident_gain_db': ${incident_gain_db}, 'reflected_gain_db': ${reflected_gain_db},
    'direct_ratio': ${direct_ratio}, 'direct_k': ${direct_k},
    'doppler_per_frame': ${doppler_per_frame},
    'delay_spread': ${delay_spread}, 'delay_profile': '${delay_profile}',
    'nakagami_m': ${nakagami_m},
    'spatial_correlation': ${spatial_correlation},
    'direct_gain_db': ${direct_gain_db}}))

documentation: |-
  Rayleigh, Rician or Nakagami block fading, by default independent between elements and between antennas. Enter this block's ID in both the modulator and the RIS Channel Emulator.

  The incident hop runs from the transmit antennas to the surface, and the reflected hop from the surface to the receive antennas.

  Frame Length: the number of slots for which the channel stays constant. A slot is the time for which the surface holds one pattern.
  Seed: determines the channel realizations and the noise. Give each link in a flowgraph a different seed.
  K: the Rician K-factor, the ratio of line-of-sight power to scattered power. 0 gives Rayleigh fading, and float('inf') gives no fading.
  Gain: the hop's mean power gain between one antenna and one element.
  Direct Power Ratio: the mean power of the direct path, relative to the power received via the surface when all its reflections add in phase. 0 means no direct path.
  Doppler: the maximum Doppler shift in hertz, multiplied by a frame's duration in seconds. With None, every frame has an independent channel.
  Delay Spread: the RMS delay spread of the echoes. Above 0, an RIS Channel Emulator needs its Sample Rate.
  Delay Profile: how the echoes' power is distributed over their delays. TDL-A to TDL-E are those of 3GPP TR 38.901.
  Nakagami m: gives each hop that fades Nakagami magnitudes in place of Rayleigh ones. None keeps them Rayleigh or Rician.
  Spatial Correlation: correlates the scattering between elements, according to the surface's pitch.
  Direct Gain: the mean power gain of the direct path, in place of the Direct Power Ratio. It does not grow with the surface.

file_format: 1
