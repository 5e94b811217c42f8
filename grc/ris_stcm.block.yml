id: ris_stcm
label: STCM Scheme
category: '[RIS]/STCM'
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
- ${ 0 <= mirrors <= 6 }
- ${ 1 <= receivers <= 16 }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.stcm(
        variant=${variant}, mirrors=${mirrors}, constellation='${constellation}',
        receivers=${receivers})

documentation: |-
  Space-time channel modulation: Alamouti's code, with further bits in the states of RF mirrors. Give its ID to an STCM Encoder and an STCM Decoder.

  Variant: the two antennas' states in the first and the second slot. Variant 1 has transmit diversity 1. Variant 2 has 2, with half the state bits. Variant 3 has 2 with all of them, and is slower to decode.
  Mirrors: at each antenna, as in the Mirror Channel. 0 is plain Alamouti.
  Receivers: as in the Mirror Channel.

file_format: 1
