id: ris_dpolsk_detector
label: DPolSK Detector
category: '[RIS]/Measure a Scheme/DPolSK'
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
- ${ ris._asserts.is_a('Scheme', scheme, ris.dpolsk) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.dpolsk_detector(${scheme}, soft=${soft})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"

documentation: |-
  Recovers bits from the polarization of the received V and H samples.

  Scheme: the ID of the DPolSK Scheme that the modulator uses.
  Output: either unpacked bits, or one max-log log-likelihood ratio (LLR) per bit, which is positive for a 1.

  The blind detectors, Tracked and Differential, use ris_csi tags only to find where frames start, and to read the noise power that scales the LLRs.

file_format: 1
