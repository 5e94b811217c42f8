id: ris_ssk_detector
label: SSK Detector
category: '[RIS]/Measure a Scheme/SSK'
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
- ${ ris._asserts.is_a('Scheme', scheme, ris.ssk) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.ssk_detector(${scheme}, soft=${soft})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  An exact maximum-likelihood detector for SSK. It reads the channel state information (CSI) from the ris_csi tags that the channel emulator puts on the input.

  Scheme: the ID of the SSK Scheme that the modulator uses.
  Output: either unpacked bits, or one max-log log-likelihood ratio (LLR) per bit, which is positive for a 1.

file_format: 1
