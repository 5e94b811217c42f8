id: ris_surface
label: RIS Surface
category: '[RIS]'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: rows, label: Rows, dtype: int, default: '8'}
- {id: columns, label: Columns, dtype: int, default: '16'}
- id: polarizations
  label: Polarizations
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [One, V and H]

value: ${ ris.surface(rows, columns, polarizations=polarizations) }

asserts:
- ${ rows >= 1 and columns >= 1 }

templates:
  imports: from gnuradio import ris
  var_make: self.${id} = ${id} = ris.surface(${rows}, ${columns}, polarizations=${polarizations})

documentation: |-
  A grid of lossless elements that take any phase. Give its ID to a channel and to a scheme.

  Elements count row by row from the top left, seen from the front. With V and H, which DPolSK needs, each sets the two reflections apart.

file_format: 1
