id: ris_dpolsk_detector
label: DPolSK Detector
category: '[RIS]/DPolSK'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_dpolsk_0}
- id: soft
  label: Output
  dtype: enum
  options: ['False', 'True']
  option_labels: [Bits, LLRs]
  option_attributes: {dtype: [byte, float]}

inputs:
- {label: V, dtype: complex}
- {label: H, dtype: complex}

outputs:
- {label: bits, dtype: '${ soft.dtype }'}

asserts:
- ${ isinstance(scheme, ris.dpolsk) }

templates:
  imports: from gnuradio import ris
  make: ris.dpolsk_detector(${scheme}, soft=${soft})

documentation: |-
  Detects the received polarization.

  Scheme: the ID of the DPolSK Scheme that the modulator has.
  Output: unpacked bits, or one max-log likelihood ratio a bit, positive for 1.

  The blind detectors read from ris_csi tags only where frames start, and the noise power that scales the ratios.

file_format: 1
