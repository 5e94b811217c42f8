id: ris_board
label: RIS Board
category: '[RIS]'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- id: board
  label: Board
  dtype: enum
  options: [opensourceris, openris]
  option_labels: [OpenSourceRIS, OpenRIS]
- {id: frequency, label: Frequency (Hz), dtype: raw, default: None}
- {id: rows, label: Rows, dtype: int, default: '16', hide: part}
- {id: columns, label: Columns, dtype: int, default: '16', hide: part}
- id: polarizations
  label: Polarizations
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [One, V and H]

value: >-
  ${ ris.board(board, frequency=frequency, rows=rows, columns=columns, polarizations=polarizations) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.board(
        '${board}', frequency=${frequency}, rows=${rows}, columns=${columns},
        polarizations=${polarizations})

documentation: |-
  The surface of a real one-bit board, with its pitch. Use its ID wherever an RIS Surface goes.

  OpenSourceRIS: its measured states, from 5.15 to 5.875 GHz, and one polarization.
  OpenRIS: lossless states near 3.5 GHz, and up to two polarizations.

  Frequency: None is 5.53 GHz and 3.5 GHz.
  Rows, Columns: more than 16 stand for boards side by side.

  A surface is fixed when the flowgraph starts, and follows no slider.

file_format: 1
