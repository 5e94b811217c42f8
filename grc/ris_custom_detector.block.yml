id: ris_custom_detector
label: Custom Detector
category: '[RIS]/Custom'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_custom_scheme_0}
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
- ${ isinstance(scheme, ris.custom_scheme) }

templates:
  imports: from gnuradio import ris
  make: ris.custom_detector(${scheme}, soft=${soft})

documentation: |-
  Takes the nearest symbol of your own scheme, with the channel knowledge in the first input's ris_csi tags.

  Scheme: the ID of the Custom Scheme that the modulator has.
  Output: unpacked bits, or one max-log likelihood ratio a bit, positive for 1.

file_format: 1
