id: ris_kmeans_detector
label: K-means Detector
category: '[RIS]/Measure a Scheme/K-means'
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
- ${ ris._asserts.is_a('Scheme', scheme, ris.kmeans) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.kmeans_detector(${scheme}, soft=${soft})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  A maximum-likelihood detector for K-means index modulation: it picks the nearest of the current frame's constellation points. It reads those points from the ris_csi tags that the channel emulator puts on the input.

  Scheme: the ID of the K-means Scheme that the modulator uses.
  Output: either unpacked bits, or one max-log log-likelihood ratio (LLR) per bit, which is positive for a 1.

file_format: 1
