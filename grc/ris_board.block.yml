id: ris_board
label: RIS Board
category: '[RIS]/Surfaces and Channels'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- id: board
  label: Board
  dtype: enum
  options: [opensourceris, openris, file]
  option_labels: [OpenSourceRIS, OpenRIS, Board file]
- id: path
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if board == 'file' else 'all' }
- {id: frequency, label: Frequency (Hz), dtype: raw, default: None}
- id: rows
  label: Rows
  dtype: int
  default: '16'
  hide: ${ 'all' if board == 'file' else 'part' }
- id: columns
  label: Columns
  dtype: int
  default: '16'
  hide: ${ 'all' if board == 'file' else 'part' }
- id: polarizations
  label: Polarizations
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [One, V and H]

value: >-
  ${ ris.board(path, frequency=frequency, polarizations=polarizations) if board == 'file' else
  ris.board(board, frequency=frequency, rows=rows, columns=columns, polarizations=polarizations) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_number('Frequency', frequency) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.board(
    % if board == 'file':
        ${path},
    % else:
        '${board}', rows=${rows}, columns=${columns},
    % endif
        frequency=${frequency}, polarizations=${polarizations})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'File')  # ${' '.join(path.split())}"
  - "self._ris_cannot_change('${id}', 'Frequency')  # ${' '.join(frequency.split())}"
  - "self._ris_cannot_change('${id}', 'Rows')  # ${' '.join(rows.split())}"
  - "self._ris_cannot_change('${id}', 'Columns')  # ${' '.join(columns.split())}"
  - "self._ris_cannot_change('${id}', 'Polarizations')  # ${' '.join(polarizations.split())}"

documentation: |-
  The surface of a real board, from a board file or from one of two presets. You can use its ID wherever the ID of an RIS Surface is expected.

  OpenSourceRIS has one polarization, and uses the board's measured reflection coefficients from 5.15 to 5.875 GHz.
  OpenRIS has one or two polarizations and works near 3.5 GHz. Its elements are modelled as lossless.

  File: a TOML file with your own board's size, states, wiring and command. The manual's page on board files lists its keys.
  Frequency: the carrier frequency. None selects the board's own: 5.53 GHz for OpenSourceRIS and 3.5 GHz for OpenRIS.
  Rows, Columns: a preset's size in elements. One board has 16 x 16, and larger values model several boards side by side.

  The surface is fixed when the flowgraph starts, so a slider cannot change it, and only gives a warning.

file_format: 1
