id: ris_dpolsk
label: DPolSK Scheme
category: '[RIS]/DPolSK'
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
- ${ surface.polarizations == 2 }

templates:
  imports: from gnuradio import ris
  var_make: self.${id} = ${id} = ris.dpolsk(${surface}, detector='${detector}')

documentation: |-
  Differential polarization shift keying, on a surface with V and H. Give its ID to a DPolSK Modulator and a DPolSK Detector.

  Surface: the ID of an RIS Surface with V and H, which the channel must have too.
  Tracked: blind. It learns the polarization's axis from the signal.
  Differential: blind. It compares each slot with the one before.
  Coherent: the benchmark. It has no differential code, and is told the rotation.

file_format: 1
