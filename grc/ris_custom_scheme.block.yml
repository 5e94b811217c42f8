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
  Defines a modulation scheme of your own. Enter this block's ID in a Custom Modulator and a Custom Detector.

  Design Function: a Python function that takes one frame's channel (a ris.channel_state) and returns a ris.codebook. The codebook's probes, each a pair of a surface pattern and a carrier, are your symbol alphabet. Write the function in a Python Module block, and enter its name here. The default function focuses the surface on the receiver and sends BPSK by inverting the reflection.
  Bits: the number of bits per symbol. When the bits have the binary value k, the modulator sends probe k.
  Index Bits: how many of a symbol's leading bits select a pattern or an antenna. None means all of them.
  Slots: the number of slots per symbol. Each symbol sends this many consecutive probes, one per slot.

file_format: 1
