id: ris_custom_channel
label: Custom Channel
category: '[RIS]/Surfaces and Channels'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_surface_0}
- id: draw
  label: Draw Function
  dtype: raw
  default: 'lambda seed, frame: ris.fading_channel(ris_surface_0, seed=seed).state(frame)'
- {id: frame_length, label: Frame Length (slots), dtype: int, default: '1024'}
- {id: seed, label: Seed, dtype: int, default: '1', hide: part}
- {id: delays, label: Delays (s), dtype: raw, default: None, hide: part}

value: ${ ris.custom_channel(surface, draw, frame_length=frame_length, seed=seed, delays=delays) }

asserts:
- ${ ris._asserts.in_own_words() }
- >-
  ${ ris._asserts.holds(callable(draw),
  'Draw Function must be a function, such as one from a Python Module block.') }
- ${ ris._asserts.is_list('Delays', delays, '[0, 1e-7]') }
- ${ ris._asserts.is_a('Surface', surface, ris.surface) if surface is not None else True }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.custom_channel(
        ${surface}, ${draw}, frame_length=${frame_length}, seed=${seed}, delays=${delays})
    ris.guard_setters(self)
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.custom_channel(${surface}, ${draw}, **{'frame_length': ${frame_length},
    'seed': ${seed}, 'delays': ${delays}}))

documentation: |-
  A channel model of your own, such as a ray tracer's. Give its ID to a modulator and to the RIS Channel Emulator.

  Surface: the ID of an RIS Surface, or None for STCM's mirrors.
  Draw Function: takes (seed, frame) and returns that frame's ris.channel_state, whose cascade is shaped (receivers, elements, transmitters). It must return the same channel whenever it is given the same two numbers. Write it in a Python Module block, and name it here. The default draws Rayleigh fading on both hops.
  Frame Length: the number of slots for which each drawn channel stays constant.
  Seed: is passed to the function, and also decides the noise.
  Delays: for a wideband channel, a list with each ray's delay. The function then takes (seed, frame, ray), and returns that ray's gains.

file_format: 1
