id: ris_dpolsk
label: DPolSK Scheme
category: '[RIS]/Measure a Scheme/DPolSK'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: surface, label: Surface, dtype: raw, default: 'ris.surface(8, 8, polarizations=2)'}
- id: detector
  label: Detector
  dtype: enum
  options: [tracked, differential, coherent]
  option_labels: [Tracked, Differential, Coherent]

value: ${ ris.dpolsk(surface, detector=detector) }

asserts:
- ${ ris._asserts.in_own_words() }
- ${ ris._asserts.is_a('Surface', surface, ris.surface) }
- >-
  ${ ris._asserts.holds(getattr(surface, 'polarizations', 2) == 2,
  'The Surface needs both polarizations, so set its Polarizations to V and H.') }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.dpolsk(${surface}, detector='${detector}')
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Surface')  # ${' '.join(surface.split())}"

documentation: |-
  Differential polarization shift keying: a 1 switches the reflected wave between the two slant polarizations, and a 0 keeps it. Enter this block's ID in a DPolSK Modulator and a DPolSK Detector.

  Surface: the ID of an RIS Surface with both V and H polarization. The channel must use the same surface.

  There are three detectors:
  Tracked estimates the receiver's polarization rotation from the signal. It is blind, so it needs no channel knowledge.
  Differential compares the polarization of each slot with that of the previous slot. It is blind too.
  Coherent is a benchmark without differential encoding. It is given the receiver's rotation angle.

file_format: 1
