id: ris_qrm_channel
label: QRM Channel
category: '[RIS]/Measure a Scheme/QRM'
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
- {id: delay_spread, label: Delay Spread (s), dtype: real, default: '0', hide: "${ 'none' if delay_spread else 'part' }"}
- id: delay_profile
  label: Delay Profile
  dtype: enum
  options: [exponential, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
  option_labels: [Exponential, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
  hide: ${ 'none' if delay_spread else 'part' }
- {id: receivers, label: Receivers, dtype: int, default: '1', hide: "${ 'part' if receivers == 1 else 'none' }"}

value: >-
  ${ ris.qrm_channel(surface, model, direct_ratio=direct_ratio if model == 'iot' else 0,
  frame_length=frame_length, seed=seed, receivers=receivers,
  doppler_per_frame=doppler_per_frame,
  delay_spread=delay_spread, delay_profile=delay_profile) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }
- ${ ris._asserts.is_number('Doppler', doppler_per_frame) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.qrm_channel(
        ${surface}, '${model}', direct_ratio=${direct_ratio if model == 'iot' else 0},
        frame_length=${frame_length}, seed=${seed}, receivers=${receivers},
        doppler_per_frame=${doppler_per_frame},
        delay_spread=${delay_spread}, delay_profile='${delay_profile}')
    ris.guard_setters(self)
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.qrm_channel(${surface}, '${model}',
    **{'direct_ratio': ${direct_ratio if model == 'iot' else 0},
    'frame_length': ${frame_length}, 'seed': ${seed}, 'receivers': ${receivers},
    'doppler_per_frame': ${doppler_per_frame},
    'delay_spread': ${delay_spread}, 'delay_profile': '${delay_profile}'}))

documentation: |-
  The two channel models for which QRM was published. Enter this block's ID in both the modulator and the RIS Channel Emulator.

  Access point: the surface is part of the transmitter, so only the hop from the surface to the receiver fades.
  IoT: both hops have Rayleigh fading, and there may be a Rician direct path with K = 3.

  Direct Power Ratio: the mean power of the direct path, relative to the power received via the surface when all its reflections add in phase. 0 means no direct path.
  Frame Length: the number of slots for which the channel stays constant. A slot is the time for which the surface holds one pattern.
  Seed: determines the channel realizations and the noise. Give each link in a flowgraph a different seed.
  Doppler: the maximum Doppler shift in hertz, multiplied by a frame's duration in seconds. With None, every frame has an independent channel.
  Delay Spread: the RMS delay spread of the echoes. Above 0, an RIS Channel Emulator needs its Sample Rate.
  Delay Profile: how the echoes' power is distributed over their delays. TDL-A to TDL-E are those of 3GPP TR 38.901.
  Receivers: the number of receive antennas, which fade independently.

file_format: 1
