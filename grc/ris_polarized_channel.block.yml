id: ris_polarized_channel
label: Polarized Channel
category: '[RIS]/DPolSK'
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

value: >-
  ${ ris.polarized_channel(surface, frame_length=frame_length, seed=seed, rotation_deg=rotation_deg,
  rotation_deg_per_slot=rotation_deg_per_slot, rotation_error_deg=rotation_error_deg,
  source_angle_deg=source_angle_deg, target_angle_deg=target_angle_deg, gain_db=gain_db) }

asserts:
- ${ surface.polarizations == 2 }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.polarized_channel(
        ${surface}, frame_length=${frame_length}, seed=${seed}, rotation_deg=${rotation_deg},
        rotation_deg_per_slot=${rotation_deg_per_slot}, rotation_error_deg=${rotation_error_deg},
        source_angle_deg=${source_angle_deg}, target_angle_deg=${target_angle_deg},
        gain_db=${gain_db})
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.polarized_channel(${surface}, **{'frame_length': ${frame_length},
    'seed': ${seed}, 'rotation_deg': ${rotation_deg},
    'rotation_deg_per_slot': ${rotation_deg_per_slot},
    'rotation_error_deg': ${rotation_error_deg}, 'source_angle_deg': ${source_angle_deg},
    'target_angle_deg': ${target_angle_deg}, 'gain_db': ${gain_db}}))

documentation: |-
  Line of sight across a surface with V and H. Give its ID to the modulator and to the channel emulator, whose ports 0 and 1 are then V and H.

  Surface: that of the scheme.
  Rotation: of the receiver. A slider takes effect at the next frame.
  Turning: how much more it rotates each slot.
  Rotation Error: the standard deviation of what the coherent detector is told.
  Angles: from the surface's normal. Equal signs mean the same side.
  Gain: at 0 dB, the emulator's SNR is the signal over the noise at each receive antenna.
  Frame Length: the carrier's phase is drawn anew after so many slots.
  Seed: decides the phases, the errors and the noise. Give each link its own.

file_format: 1
