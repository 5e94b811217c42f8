id: ris_sm
label: SM Scheme
category: '[RIS]/Measure a Scheme/SM'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_surface_0}
- {id: receivers, label: Receivers, dtype: int, default: '4'}
- {id: bits, label: Bits, dtype: int, default: '2'}
- id: shape
  label: Shape
  dtype: enum
  options: [qam, psk]
  option_labels: [QAM, PSK]
- id: detector
  label: Detector
  dtype: enum
  options: [ml, greedy]
  option_labels: [ML, Greedy]

value: ${ ris.sm(surface, receivers=receivers, bits=bits, shape=shape, detector=detector) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.sm(
        ${surface}, receivers=${receivers}, bits=${bits}, shape='${shape}', detector='${detector}')
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Surface')  # ${' '.join(surface.split())}"
  - "self._ris_cannot_change('${id}', 'Receivers')  # ${' '.join(receivers.split())}"
  - "self._ris_cannot_change('${id}', 'Bits')  # ${' '.join(bits.split())}"

documentation: |-
  Spatial modulation at the receiver (RIS-SM). Some bits select the receive antenna on which the surface focuses, and the carrier brings the others. Enter this block's ID in an SM Modulator and an SM Detector.

  Receivers: the number of receive antennas, a power of two from 2 to 16. It must match the channel.
  Bits: the bits per symbol that the carrier brings, from 0 to 8. With 0, the scheme is RIS-SSK.
  Shape: the carrier's constellation.
  Detector: ML searches all points at all antennas. Greedy takes the antenna with the most power, and then the nearest symbol at that antenna alone.

file_format: 1
