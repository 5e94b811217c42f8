id: ris_custom_scheme
label: Custom Scheme
category: '[RIS]/Measure a Scheme/Custom'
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
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }
- >-
  ${ ris._asserts.holds(callable(design),
  'Design Function must be a function, such as one from a Python Module block.') }
- ${ ris._asserts.is_count('Index Bits', index_bits) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.custom_scheme(
        ${surface}, ${design},
        bits=${bits}, index_bits=${index_bits}, slots=${slots},
        transmitters=${transmitters}, receivers=${receivers})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Surface')  # ${' '.join(surface.split())}"
  - "self._ris_cannot_change('${id}', 'Design Function')  # ${' '.join(design.split())}"
  - "self._ris_cannot_change('${id}', 'Bits')  # ${' '.join(bits.split())}"
  - "self._ris_cannot_change('${id}', 'Index Bits')  # ${' '.join(index_bits.split())}"
  - "self._ris_cannot_change('${id}', 'Slots')  # ${' '.join(slots.split())}"
  - "self._ris_cannot_change('${id}', 'Transmitters')  # ${' '.join(transmitters.split())}"
  - "self._ris_cannot_change('${id}', 'Receivers')  # ${' '.join(receivers.split())}"

documentation: |-
  Defines a modulation scheme of your own. Enter this block's ID in a Custom Modulator and a Custom Detector.

  Design Function: a Python function that takes one frame's channel (a ris.channel_state) and returns a ris.codebook. The codebook's probes, each a pair of a surface pattern and a carrier, are your symbol alphabet. Write the function in a Python Module block, and enter its name here. The default function focuses the surface on the receiver and sends BPSK by inverting the reflection.
  Bits: the number of bits per symbol. When the bits have the binary value k, the modulator sends probe k.
  Index Bits: how many of a symbol's leading bits select a pattern or an antenna. None means all of them.
  Slots: the number of slots per symbol. Each symbol sends this many consecutive probes, one per slot.

file_format: 1
