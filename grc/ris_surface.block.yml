id: ris_surface
label: RIS Surface
category: '[RIS]'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: rows, label: Rows, dtype: int, default: '8'}
- {id: columns, label: Columns, dtype: int, default: '16'}

value: ${ ris.surface(rows, columns) }

asserts:
- ${ rows >= 1 and columns >= 1 }

templates:
  imports: from gnuradio import ris
  var_make: self.${id} = ${id} = ris.surface(${rows}, ${columns})

documentation: |-
  A grid of lossless elements that take any phase. Give its ID to a channel and to a scheme.

  Elements count row by row from the top left, seen from the front.

file_format: 1
