id: ris_custom_detector
label: Custom Detector
category: '[RIS]/Measure a Scheme/Custom'
flags: [python]

parameters:
- {id: scheme, label: Scheme, dtype: raw, default: ris_custom_scheme_0}
- id: soft
  label: Output
  dtype: enum
  options: ['False', 'True']
  option_labels: [Bits, LLRs]
  option_attributes: {dtype: [byte, float]}
- {id: detect, label: Detect Function, dtype: raw, default: None, hide: "${ 'part' if detect is None else 'none' }"}

inputs:
- {label: received, dtype: complex, multiplicity: "${ getattr(scheme, 'receivers', 1) }"}

outputs:
- {label: bits, dtype: '${ soft.dtype }'}

asserts:
- ${ ris._asserts.is_a('Scheme', scheme, ris.scheme if detect else ris.custom_scheme) }
- >-
  ${ ris._asserts.holds(detect is None or callable(detect),
  'Detect Function must be None or a function, such as one from a Python Module block.') }

templates:
  imports: from gnuradio import ris
  make: |-
    % if detect.strip() == 'None':
    ris.custom_detector(${scheme}, soft=${soft})
    % else:
    ris.custom_detector(
        ris.with_detector(${scheme}, ${detect}) if (${detect}) else ${scheme}, soft=${soft})
    % endif
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Scheme')  # ${' '.join(scheme.split())}"
  - "self._ris_cannot_change('${id}', 'Detect Function')  # ${' '.join(detect.split())}"

documentation: |-
  A maximum-likelihood detector for your own scheme: it picks the symbol nearest to the received samples. With a Detect Function, it is your own detector for any scheme. It reads the channel state information (CSI) from the ris_csi tags that the channel emulator puts on the first input.

  Scheme: the ID of the Custom Scheme that the modulator uses, or of any scheme with a Detect Function.
  Detect Function: a Python function that takes one frame's ris.csi and its samples, of shape (receivers, slots), and returns its bits, or its LLRs as floats. Write it in a Python Module block, and enter its name here. The output then follows the input by one frame.
  Output: either unpacked bits, or one max-log log-likelihood ratio (LLR) per bit, which is positive for a 1.

file_format: 1
