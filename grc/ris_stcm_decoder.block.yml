id: ris_stcm_decoder
label: STCM Decoder
category: '[RIS]/STCM'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_stcm_0}
- id: soft
  label: Output
  dtype: enum
  options: ['False', 'True']
  option_labels: [Bits, LLRs]
  option_attributes: {dtype: [byte, float]}

inputs:
- {label: received, dtype: complex, multiplicity: "${ getattr(scheme, 'receivers', 1) }"}

outputs:
- {label: bits, dtype: '${ soft.dtype }'}

asserts:
- ${ isinstance(scheme, ris.stcm) }

templates:
  imports: from gnuradio import ris
  make: ris.stcm_decoder(${scheme}, soft=${soft})

documentation: |-
  Decodes STCM by exact maximum likelihood, with the channel knowledge in the first input's ris_csi tags.

  Scheme: the ID of the STCM Scheme that the encoder has. It decides the number of inputs.
  Output: unpacked bits, or one max-log likelihood ratio a bit, positive for 1.

file_format: 1
