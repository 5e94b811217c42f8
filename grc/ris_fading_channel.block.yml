id: ris_fading_channel
label: RIS Fading Channel
category: '[RIS]'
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
- {id: doppler_per_frame, label: Doppler (cycles/frame), dtype: raw, default: None, hide: part}

value: >-
  ${ ris.fading_channel(surface, frame_length=frame_length, seed=seed, transmitters=transmitters,
  receivers=receivers, incident_k=incident_k, reflected_k=reflected_k,
  incident_gain_db=incident_gain_db, reflected_gain_db=reflected_gain_db,
  direct_ratio=direct_ratio, direct_k=direct_k,
  doppler_per_frame=doppler_per_frame) }

asserts:
- ${ isinstance(surface, ris.surface) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.fading_channel(
        ${surface}, frame_length=${frame_length}, seed=${seed},
        transmitters=${transmitters}, receivers=${receivers},
        incident_k=${incident_k}, reflected_k=${reflected_k},
        incident_gain_db=${incident_gain_db}, reflected_gain_db=${reflected_gain_db},
        direct_ratio=${direct_ratio}, direct_k=${direct_k},
        doppler_per_frame=${doppler_per_frame})
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.fading_channel(${surface}, **{'frame_length': ${frame_length},
    'seed': ${seed}, 'transmitters': ${transmitters}, 'receivers': ${receivers},
    'incident_k': ${incident_k}, 'reflected_k': ${reflected_k},
    'incident_gain_db': ${incident_gain_db}, 'reflected_gain_db': ${reflected_gain_db},
    'direct_ratio': ${direct_ratio}, 'direct_k': ${direct_k},
    'doppler_per_frame': ${doppler_per_frame}}))

documentation: |-
  Block fading that is independent between elements and antennas. Give its ID to a modulator and to the channel emulator.

  The incident hop runs from the transmitters to the surface, and the reflected hop on to the receivers.

  Frame Length: the slots over which the channel stands still.
  Seed: decides the channels and the noise. Give each link its own.
  K: the Rician factor, fixed over scattered power. 0 is Rayleigh, and float('inf') never fades.
  Gain: a hop's mean power gain for one element.
  Direct Power Ratio: the direct path's mean power over that of a focused surface. 0 is none.
  Doppler: the shift in hertz times a frame's duration. None draws each frame anew.

file_format: 1
