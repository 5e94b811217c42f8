id: ris_scene
label: RIS Scene
category: '[RIS]/Surfaces and Channels'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: path, label: File, dtype: file_open, default: ''}
- {id: changes, label: Changes, dtype: raw, default: '{}'}
- {id: frame_length, label: Frame Length (slots), dtype: int, default: '1024'}
- {id: seed, label: Seed, dtype: int, default: '1', hide: part}

value: >-
  ${ ris.files.read_scene(path, changes).channel(frame_length=frame_length, seed=seed) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.holds(path, 'File must name a scene file.') }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.files.read_scene(${path}, ${changes}).channel(
        frame_length=${frame_length}, seed=${seed})
    ris.guard_setters(self)
  # Companion would rewrite a bare keyword that has a variable's name.
  callbacks:
  - >-
    self.set_${id}(ris.files.read_scene(${path}, ${changes}).channel(
    **{'frame_length': ${frame_length}, 'seed': ${seed}}))

documentation: |-
  The channel of a scene file, which places a transmitter, any number of surfaces and users, and the paths between them. Enter this block's ID as the channel of a modulator, an RIS Channel Emulator or an RIS Reflector. Its receive antennas are the users', in order, and its elements are the surfaces', in order.

  For a scheme's Surface, enter ris.files.read_scene(FILE).surface, or an RIS Surface or RIS Board like that of the scene. The gains include the path loss, so set the emulator's level as a transmit power and a noise power.

  File: a TOML file. The manual's page on scenes lists its keys.
  Changes: keys of the file to replace, as a dictionary. With {'users[0].position[1]': walk}, the slider walk moves the first user along y.
  Frame Length: the number of slots for which the channel stays constant. A slot is the time for which the surface holds one pattern.
  Seed: determines the scattering, the places of users who move, and the noise.

file_format: 1
