id: ris_qrm_detector
label: QRM Detector
category: '[RIS]/QRM'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_qrm_0}
- id: soft
  label: Output
  dtype: enum
  options: ['False', 'True']
  option_labels: [Bits, LLRs]
  option_attributes: {dtype: [byte, float]}

inputs:
- {label: received, dtype: complex}

outputs:
- {label: bits, dtype: '${ soft.dtype }'}

asserts:
- ${ isinstance(scheme, ris.qrm) }

templates:
  imports: from gnuradio import ris
  make: ris.qrm_detector(${scheme}, soft=${soft})

documentation: |-
  Detects QRM symbols, with the channel knowledge in the stream's ris_csi tags.

  Scheme: the ID of the QRM Scheme that the modulator has.
  Output: unpacked bits, or one max-log likelihood ratio a bit, positive for 1.

file_format: 1
