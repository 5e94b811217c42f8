id: ris_file_channel
label: RIS File Channel
category: '[RIS]/Surfaces and Channels'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: path, label: File, dtype: file_open, default: ''}
- {id: frame_length, label: Frame Length (slots), dtype: int, default: '1024'}
- {id: seed, label: Seed, dtype: int, default: '1', hide: part}
- {id: arrays, label: Arrays, dtype: string, default: '', hide: part}

value: >-
  ${ ris.files.read_channel(path, frame_length=frame_length, seed=seed, arrays=arrays) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.holds(path, 'File must name a channel file.') }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.files.read_channel(
        ${path}, frame_length=${frame_length}, seed=${seed}, arrays=${arrays})
    ris.guard_setters(self)
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.files.read_channel(${path}, **{'frame_length': ${frame_length},
    'seed': ${seed}, 'arrays': ${arrays}}))

documentation: |-
  Reads channel realizations from a MATLAB, NumPy (.npy or .npz) or HDF5 file, such as those of SimRIS. The file holds the arrays H (transmitter to surface), G (surface to receiver) and optionally D (the direct path). The cascades C, each the product of both hops, may stand for H and G. Enter this block's ID in both the modulator and the RIS Channel Emulator.

  The gains are not normalised and include any path loss, so set the emulator's level as a transmit power and a noise power. Each frame uses the next realization in the file, and after the last one they repeat.

  Frame Length: the number of slots for which the channel stays constant. A slot is the time for which the surface holds one pattern.
  Seed: determines the noise.
  Arrays: the arrays' names and axes, if they are not the usual ones. For example: H=a(draws,elements) G=b(draws,elements) D=none. For an .npy file of cascades: C=array(draws,elements)

file_format: 1
