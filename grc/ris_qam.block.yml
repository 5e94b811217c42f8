id: ris_qam
label: QAM Scheme
category: '[RIS]/Measure a Scheme/QAM'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_surface_0}
- {id: bits, label: Bits, dtype: int, default: '2'}
- id: shape
  label: Shape
  dtype: enum
  options: [best, psk, qam, pam]
  option_labels: [Best, PSK, QAM, PAM]
- id: symbols_from
  label: Symbols From
  dtype: enum
  options: [surface, carrier]
  option_labels: [Surface, Carrier]
- {id: focus, label: Focus, dtype: bool, default: 'True'}

value: ${ ris.qam(surface, bits=bits, shape=shape, symbols_from=symbols_from, focus=focus) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.qam(
        ${surface}, bits=${bits}, shape='${shape}', symbols_from='${symbols_from}', focus=${focus})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Surface')  # ${' '.join(surface.split())}"
  - "self._ris_cannot_change('${id}', 'Bits')  # ${' '.join(bits.split())}"
  - "self._ris_cannot_change('${id}', 'Focus')  # ${' '.join(focus.split())}"

documentation: |-
  An ordinary, Gray-labelled PSK, QAM or PAM constellation, made from whatever states the surface has. Enter this block's ID in a QAM Modulator and a QAM Detector, or in an RIS Packet Format.

  Bits: the bits per symbol, from 1 to 12.
  Shape: Best takes whichever shape keeps the points farthest apart in each frame. Choose a shape yourself for a receiver that expects one. Where the patterns reach little more than a line, as those of a one-bit board do when it acts as a mirror, the shape is always PAM.
  Symbols From: with Surface, the carrier is plain and each point is a pattern. With Carrier, the surface holds one pattern and the carrier brings the points.
  Focus: makes the patterns follow the channel. Without it they need no channel state information, and the signal is much weaker.

file_format: 1
