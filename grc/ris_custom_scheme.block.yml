id: ris_custom_scheme
label: Custom Scheme
category: '[RIS]/Custom'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_surface_0}
- id: design
  label: Design Function
  dtype: raw
  default: 'lambda state: ris.codebook([[1], [-1]] * state.cascade[0].T.conj() / abs(state.cascade[0].T))'
- {id: bits, label: Bits, dtype: int, default: '1'}
- {id: index_bits, label: Index Bits, dtype: raw, default: None, hide: part}
- {id: slots, label: Slots, dtype: int, default: '1', hide: part}
- {id: transmitters, label: Transmitters, dtype: int, default: '1'}
- {id: receivers, label: Receivers, dtype: int, default: '1'}

value: >-
  ${ ris.custom_scheme(surface, design, bits=bits, index_bits=index_bits, slots=slots,
  transmitters=transmitters, receivers=receivers) }

asserts:
- ${ isinstance(surface, ris.surface) }
- ${ callable(design) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.custom_scheme(
        ${surface}, ${design},
        bits=${bits}, index_bits=${index_bits}, slots=${slots},
        transmitters=${transmitters}, receivers=${receivers})

documentation: |-
  A scheme of your own. Give its ID to a Custom Modulator and a Custom Detector.

  Design Function: takes a frame's ris.channel_state and returns a ris.codebook, whose probes are the symbols. Write it in a Python Module block, and name it here. The default focuses the surface and sends BPSK from it.
  Bits: a symbol's. The label k sends probe k.
  Index Bits: the leading ones that patterns or antennas carry. None means all.
  Slots: a symbol's. It sends that many probes in a row.

file_format: 1
