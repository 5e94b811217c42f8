id: ris_sm_detector
label: SM Detector
category: '[RIS]/Measure a Scheme/SM'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_sm_0}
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
- ${ ris._asserts.is_a('Scheme', scheme, ris.sm) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.sm_detector(${scheme}, soft=${soft})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  Detects the antenna and the symbol, with the detector that the SM Scheme names. It has one input for each receive antenna. It reads the channel state information (CSI) from the ris_csi tags that the channel emulator puts on the first input.

  Scheme: the ID of the SM Scheme that the modulator uses.
  Output: either unpacked bits, or one max-log log-likelihood ratio (LLR) per bit, which is positive for a 1.

file_format: 1
