id: ris_mirror_channel
label: Mirror Channel
category: '[RIS]/STCM'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: mirrors, label: Mirrors, dtype: int, default: '2'}
- {id: receivers, label: Receivers, dtype: int, default: '2'}
- {id: gain_db, label: Gain (dB), dtype: real, default: '0', hide: part}
- {id: frame_length, label: Frame Length (slots), dtype: int, default: '1024'}
- {id: seed, label: Seed, dtype: int, default: '1', hide: part}
- {id: doppler_per_frame, label: Doppler (cycles/frame), dtype: raw, default: None, hide: part}

value: >-
  ${ ris.mirror_channel(mirrors=mirrors, receivers=receivers, frame_length=frame_length, seed=seed,
  gain_db=gain_db,
  doppler_per_frame=doppler_per_frame) }

asserts:
- ${ 0 <= mirrors <= 6 }
- ${ 1 <= receivers <= 16 }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.mirror_channel(
        mirrors=${mirrors}, receivers=${receivers}, frame_length=${frame_length}, seed=${seed},
        gain_db=${gain_db},
        doppler_per_frame=${doppler_per_frame})
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.mirror_channel(**{'mirrors': ${mirrors}, 'receivers': ${receivers},
    'frame_length': ${frame_length}, 'seed': ${seed}, 'gain_db': ${gain_db},
    'doppler_per_frame': ${doppler_per_frame}}))

documentation: |-
  Two transmit antennas with RF mirrors. Every antenna, state and receiver has its own Rayleigh gain. Give its ID to the encoder and to the channel emulator.

  Mirrors: at each antenna, which so has 2^mirrors states.
  Gain: each path's mean power gain.
  Frame Length: the slots over which the channel stands still. A codeword takes two.
  Seed: decides the channels and the noise. Give each link its own.
  Doppler: the shift in hertz times a frame's duration. None draws each frame anew.

file_format: 1
