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
- ${ ris._asserts.is_a('Scheme', scheme, ris.custom_scheme) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.custom_detector(${scheme}, soft=${soft})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  A maximum-likelihood detector for your own scheme: it picks the symbol nearest to the received samples. It reads the channel state information (CSI) from the ris_csi tags that the channel emulator puts on the first input.

  Scheme: the ID of the Custom Scheme that the modulator uses.
  Output: either unpacked bits, or one max-log log-likelihood ratio (LLR) per bit, which is positive for a 1.

file_format: 1
