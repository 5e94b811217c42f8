id: ris_file_channel
label: RIS File Channel
category: '[RIS]'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: path, label: File, dtype: file_open, default: ''}
- {id: frame_length, label: Frame Length (slots), dtype: int, default: '1024'}
- {id: seed, label: Seed, dtype: int, default: '1', hide: part}

value: >-
  ${ ris.files.read_channel(path, frame_length=frame_length, seed=seed) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.files.read_channel(
        ${path}, frame_length=${frame_length}, seed=${seed})
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.files.read_channel(${path}, **{'frame_length': ${frame_length},
    'seed': ${seed}}))

documentation: |-
  Channel draws from a SimRIS MATLAB file or an .npz, with the arrays H, G and D. Give its ID to a modulator and to the channel emulator.

  The gains are used as they stand, so set the emulator's level as power and noise. Each frame takes the next draw, and after the last they come round again.

  Seed: decides the noise.

file_format: 1
