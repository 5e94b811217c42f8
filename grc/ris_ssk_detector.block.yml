id: ris_ssk_detector
label: SSK Detector
category: '[RIS]/SSK'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_ssk_0}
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
- ${ isinstance(scheme, ris.ssk) }

templates:
  imports: from gnuradio import ris
  make: ris.ssk_detector(${scheme}, soft=${soft})

documentation: |-
  Detects SSK by exact maximum likelihood, with the channel knowledge in the input's ris_csi tags.

  Scheme: the ID of the SSK Scheme that the modulator has.
  Output: unpacked bits, or one max-log likelihood ratio a bit, positive for 1.

file_format: 1
