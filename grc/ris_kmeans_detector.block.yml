id: ris_kmeans_detector
label: K-means Detector
category: '[RIS]/K-means'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_kmeans_0}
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
- ${ isinstance(scheme, ris.kmeans) }

templates:
  imports: from gnuradio import ris
  make: ris.kmeans_detector(${scheme}, soft=${soft})

documentation: |-
  Takes the nearest of the frame's points, which it learns from the input's ris_csi tags.

  Scheme: the ID of the K-means Scheme that the modulator has.
  Output: unpacked bits, or one max-log likelihood ratio a bit, positive for 1.

file_format: 1
