id: ris_stcm
label: STCM Scheme
category: '[RIS]/Measure a Scheme/STCM'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- id: variant
  label: Variant
  dtype: int
  default: '1'
  options: ['1', '2', '3']
  option_labels: ['1: (k, l), (k, l)', '2: (k, k), (k, k)', '3: (k, l), (l, k)']
- {id: mirrors, label: Mirrors, dtype: int, default: '2'}
- id: constellation
  label: Constellation
  dtype: enum
  options: [qpsk, bpsk, 8psk, 16psk, 16qam, 64qam]
  option_labels: [QPSK, BPSK, 8-PSK, 16-PSK, 16-QAM, 64-QAM]
- {id: receivers, label: Receivers, dtype: int, default: '2'}

value: >-
  ${ ris.stcm(variant=variant, mirrors=mirrors, constellation=constellation, receivers=receivers) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.within('Mirrors', mirrors, 0, 6) }
- ${ ris._asserts.within('Receivers', receivers, 1, 16) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.stcm(
        variant=${variant}, mirrors=${mirrors}, constellation='${constellation}',
        receivers=${receivers})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Variant')  # ${' '.join(variant.split())}"
  - "self._ris_cannot_change('${id}', 'Mirrors')  # ${' '.join(mirrors.split())}"
  - "self._ris_cannot_change('${id}', 'Receivers')  # ${' '.join(receivers.split())}"

documentation: |-
  Space-time channel modulation: an Alamouti code in which additional bits select the states of the RF mirrors at two transmit antennas. Enter this block's ID in an STCM Encoder and an STCM Decoder.

  Variant: how the mirror states are used in a codeword's two slots. In variant 1, each antenna has its own state, and the transmit diversity order is 1. In variant 2, both antennas share one state, which gives order 2 but only half as many state bits. In variant 3, the antennas swap states in the second slot, which gives order 2 with all the state bits but is slower to decode.
  Mirrors: the number of mirrors per antenna, which must match the Mirror Channel. 0 gives the plain Alamouti code.
  Receivers: the number of receive antennas, which must match the Mirror Channel.

file_format: 1
