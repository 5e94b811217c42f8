id: ris_stcm_decoder
label: STCM Decoder
category: '[RIS]/Measure a Scheme/STCM'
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
- ${ ris._asserts.is_a('Scheme', scheme, ris.stcm) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.stcm_decoder(${scheme}, soft=${soft})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  An exact maximum-likelihood decoder for STCM. It reads the channel state information (CSI) from the ris_csi tags that the channel emulator puts on the first input.

  Scheme: the ID of the STCM Scheme that the encoder uses. It determines the number of inputs.
  Output: either unpacked bits, or one max-log log-likelihood ratio (LLR) per bit, which is positive for a 1.

file_format: 1
