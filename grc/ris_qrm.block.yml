id: ris_qrm
label: QRM Scheme
category: '[RIS]/QRM'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- {id: surface, label: Surface, dtype: raw, default: ris_surface_0}
- {id: ris_bits, label: Pattern Bits, dtype: int, default: '3'}
- {id: psk_bits, label: PSK Bits, dtype: int, default: '0'}
- id: psk_from
  label: PSK From
  dtype: enum
  options: [carrier, surface]
  option_labels: [Carrier, Surface]
  hide: ${ 'none' if psk_bits else 'part' }
- {id: groups, label: Groups (0 = automatic), dtype: int, default: '0', hide: part}
- id: indexing
  label: Indexing
  dtype: enum
  options: [incremental, decremental, quantile, proximity, exhaustive, max-min, balanced]
  option_labels: [Incremental, Decremental, Quantile, Proximity, Exhaustive, Max-min, Balanced]
- id: labels
  label: Labels
  dtype: enum
  options: [gray, natural]
  option_labels: [Gray, Natural]
  hide: part
- id: csi
  label: Channel Knowledge
  dtype: enum
  options: [element, group]
  option_labels: [By element, By group]
  hide: part
- id: detector
  label: Detector
  dtype: enum
  options: [ml, two-stage]
  option_labels: [ML, Two-stage]
- id: candidates
  label: Candidates
  dtype: int
  default: '2'
  hide: ${ 'none' if detector == 'two-stage' else 'all' }

value: >-
  ${ ris.qrm(surface, ris_bits=ris_bits, psk_bits=psk_bits, psk_from=psk_from,
  groups=groups or None, indexing=indexing, labels=labels, csi=csi, detector=detector,
  candidates=candidates if detector == 'two-stage' else None) }

asserts:
- ${ isinstance(surface, ris.surface) }

templates:
  imports: from gnuradio import ris
  var_make: |-
    self.${id} = ${id} = ris.qrm(
        ${surface}, ris_bits=${ris_bits}, psk_bits=${psk_bits}, psk_from='${psk_from}',
        groups=(${groups}) or None, indexing='${indexing}', labels='${labels}', csi='${csi}',
        detector='${detector}', candidates=${candidates if detector == 'two-stage' else None})

documentation: |-
  Quadrature reflection modulation. Give its ID to a QRM Modulator and a QRM Detector.

  Pattern Bits: bits a symbol that choose which groups of elements reflect in phase, and which in quadrature.
  PSK Bits: further bits a symbol, in PSK from the carrier or from the surface.
  Groups: rectangles of elements. Incremental indexing needs at least 2^(pattern bits) - 1.
  Indexing: how the patterns are chosen each frame. Balanced is a poor benchmark.
  Labels: how the patterns are numbered.
  Channel Knowledge: whether each element is turned alone, or each group as one.
  Detector: ML searches all points. Two-stage searches only the Candidates patterns whose magnitude is nearest.

file_format: 1
