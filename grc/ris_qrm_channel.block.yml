id: ris_qrm_channel
label: QRM Channel
category: '[RIS]/QRM'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_surface_0}
- id: model
  label: Model
  dtype: enum
  options: [ap, iot]
  option_labels: [Access point, IoT]
- id: direct_ratio
  label: Direct Power Ratio
  dtype: real
  default: '0'
  hide: ${ 'none' if model == 'iot' else 'all' }
- {id: frame_length, label: Frame Length (slots), dtype: int, default: '1024'}
- {id: seed, label: Seed, dtype: int, default: '1', hide: part}
- {id: doppler_per_frame, label: Doppler (cycles/frame), dtype: raw, default: None, hide: part}

value: >-
  ${ ris.qrm_channel(surface, model, direct_ratio=direct_ratio if model == 'iot' else 0,
  frame_length=frame_length, seed=seed,
  doppler_per_frame=doppler_per_frame) }

asserts:
- ${ isinstance(surface, ris.surface) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.qrm_channel(
        ${surface}, '${model}', direct_ratio=${direct_ratio if model == 'iot' else 0},
        frame_length=${frame_length}, seed=${seed},
        doppler_per_frame=${doppler_per_frame})
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.qrm_channel(${surface}, '${model}',
    **{'direct_ratio': ${direct_ratio if model == 'iot' else 0},
    'frame_length': ${frame_length}, 'seed': ${seed},
    'doppler_per_frame': ${doppler_per_frame}}))

documentation: |-
  The two channels on which QRM was published. Give its ID to the modulator and to the channel emulator.

  Access point: the surface is part of the transmitter, so only the hop to the receiver fades.
  IoT: both hops are Rayleigh, and there may be a direct path with the Rician factor 3.

  Direct Power Ratio: the direct path's mean power over that of a focused surface.
  Frame Length: the slots over which the channel stands still.
  Seed: decides the channels and the noise. Give each link its own.
  Doppler: the shift in hertz times a frame's duration. None draws each frame anew.

file_format: 1
