id: ris_polarized_channel
label: Polarized Channel
category: '[RIS]/Measure a Scheme/DPolSK'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: surface, label: Surface, dtype: raw, default: 'ris.surface(8, 8, polarizations=2)'}
- {id: rotation_deg, label: Rotation (deg), dtype: real, default: '0'}
- {id: rotation_deg_per_slot, label: Turning (deg/slot), dtype: real, default: '0'}
- {id: rotation_error_deg, label: Rotation Error (deg), dtype: real, default: '0', hide: part}
- {id: source_angle_deg, label: Source Angle (deg), dtype: real, default: '-45', hide: part}
- {id: target_angle_deg, label: Target Angle (deg), dtype: real, default: '45', hide: part}
- {id: gain_db, label: Gain (dB), dtype: real, default: '0', hide: part}
- {id: frame_length, label: Frame Length (slots), dtype: int, default: '4096'}
- {id: seed, label: Seed, dtype: int, default: '1', hide: part}
- {id: delay_spread, label: Delay Spread (s), dtype: real, default: '0', hide: "${ 'none' if delay_spread else 'part' }"}
- id: delay_profile
  label: Delay Profile
  dtype: enum
  options: [exponential, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
  option_labels: [Exponential, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
  hide: ${ 'none' if delay_spread else 'part' }

value: >-
  ${ ris.polarized_channel(surface, frame_length=frame_length, seed=seed, rotation_deg=rotation_deg,
  rotation_deg_per_slot=rotation_deg_per_slot, rotation_error_deg=rotation_error_deg,
  source_angle_deg=source_angle_deg, target_angle_deg=target_angle_deg, gain_db=gain_db,
  delay_spread=delay_spread, delay_profile=delay_profile) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }
- >-
  ${ ris._asserts.holds(getattr(surface, 'polarizations', 2) == 2,
  'The Surface needs both polarizations, so set its Polarizations to V and H.') }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.polarized_channel(
        ${surface}, frame_length=${frame_length}, seed=${seed}, rotation_deg=${rotation_deg},
        rotation_deg_per_slot=${rotation_deg_per_slot}, rotation_error_deg=${rotation_error_deg},
        source_angle_deg=${source_angle_deg}, target_angle_deg=${target_angle_deg},
        gain_db=${gain_db},
        delay_spread=${delay_spread}, delay_profile='${delay_profile}')
    ris.guard_setters(self)
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.polarized_channel(${surface}, **{'frame_length': ${frame_length},
    'seed': ${seed}, 'rotation_deg': ${rotation_deg},
    'rotation_deg_per_slot': ${rotation_deg_per_slot},
    'rotation_error_deg': ${rotation_error_deg}, 'source_angle_deg': ${source_angle_deg},
    'target_angle_deg': ${target_angle_deg}, 'gain_db': ${gain_db},
    'delay_spread': ${delay_spread}, 'delay_profile': '${delay_profile}'}))

documentation: |-
  A line-of-sight channel via a dual-polarized surface, for DPolSK. Enter this block's ID in both the modulator and the RIS Channel Emulator. The emulator's port 0 is then vertical (V) polarization, and port 1 horizontal (H).

  Surface: the ID of the same surface that the scheme uses.
  Rotation: the angle by which the receiver's V and H antennas are rotated. A change from a slider takes effect at the next frame.
  Turning: the angle that is added to the rotation in every slot.
  Rotation Error: the standard deviation of the error in the rotation angle that the coherent detector is given.
  Source Angle, Target Angle: the directions of the transmitter and the receiver, from the surface's normal. Angles of equal sign lie on the same side of the normal.
  Gain: an extra path gain. At 0 dB, the emulator's SNR is the SNR at each receive antenna, including the surface's gain.
  Frame Length: the number of slots after which a new random carrier phase is drawn.
  Seed: determines the carrier phases, the rotation errors and the noise. Give each link in a flowgraph a different seed.
  Delay Spread: the RMS delay spread of the echoes. Above 0, an RIS Channel Emulator needs its Sample Rate.
  Delay Profile: how the echoes' power is distributed over their delays. TDL-A to TDL-E are those of 3GPP TR 38.901.

file_format: 1
